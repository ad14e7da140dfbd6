"""Ruin within a horizon on one grid of amounts, which ends where ruin is certain."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft, signal

from catdfa._arrays import Floats
from catdfa.actuarial._laws.counts import Complexes, ab0_parameters
from catdfa.actuarial._totals.compound import (
    DAMPING,
    NetLine,
    annual_probabilities,
    claim_transform,
    lowest_total,
    transform_length,
)


@dataclass(frozen=True)
class Insurer:
    """Independent lines, a year's premium, and the opening surplus."""

    lines: Sequence[NetLine]
    premium: float
    surplus: float

    def most_funds(self, years: float) -> float:
        """Return the most that surplus and premium can pay within the horizon."""
        return self.surplus + max(self.premium * years, 0)

    def grid_width(self, years: float) -> float:
        """Return the range of the claims to date that a grid must cover."""
        return max(self.most_funds(years) - years * lowest_total(self.lines), self.trifle)

    @property
    def trifle(self) -> float:
        """An amount far below a typical claim: the width of the grid where there are no funds."""
        return 1e-5 * max(line.share * line.laws.typical for line in self.lines)

    @property
    def has_poisson_claims(self) -> bool:
        """Whether claims are a Poisson process and never negative, as Seal's formula needs."""
        laws = [line.laws for line in self.lines]
        return all(x.lowest >= 0 and (ab0_parameters(x.count) or [1])[0] == 0 for x in laws)


def ruin_at_year_ends(insurer: Insurer, years: int, span: float, *, on_grid: bool) -> float:
    """Return the chance that the claims to date exceed the funds at some year's end.

    Each grid point stands for the cell around it, so the one at the boundary survives in part,
    unless the funds are themselves ``on_grid``.
    """
    start = math.floor(lowest_total(insurer.lines) / span)
    end = math.ceil(insurer.most_funds(years) / span) + 3 - (years - 1) * start
    annual_start, annual = _trim(start, annual_probabilities(insurer.lines, span, start, end))
    first, alive = 0, np.ones(1)  # the chances of first, first + 1, ... spans of claims to date
    for year in range(1, years + 1):
        funds = (insurer.surplus + insurer.premium * year) / span
        first += annual_start
        surviving = (round(funds) + 1 if on_grid else funds + 0.5) - first  # points
        if surviving <= 0:
            return 1.0
        points = math.ceil(surviving)
        alive = signal.convolve(alive[:points], annual[:points])[:points]
        alive[points - 1 :] *= surviving - (points - 1)
        first, alive = _trim(first, alive)
    return float(1 - alive.sum())


def _trim(first: int, chances: Floats) -> tuple[int, Floats]:
    """Move the negligible first entries onto the next, and return that entry's position."""
    running = np.cumsum(chances)
    skipped = int(np.argmax(np.abs(running) > 1e-13))
    return first + skipped, np.append(running[skipped], chances[skipped + 1 :])


def ruin_at_any_time(insurer: Insurer, years: float, cells: int) -> float:
    """Return ruin by Seal's formula: ruined at the end, or last rose through 0 and stayed above.

    With claims on a grid the surplus can rise through zero only when the funds pass a grid
    point. The chance of then lasting to the end is the mean of (1 - claims / premium)+ over the
    time left.
    """
    premium, surplus = insurer.premium, insurer.surplus
    funds = surplus + premium * years
    if funds < 0:
        return 1.0
    span, length = max(funds, insurer.trifle) / (cells + 0.5), transform_length(cells + 1)
    exponent = np.zeros(length // 2 + 1, dtype=complex)  # log of a year's transform
    for line in insurer.lines:
        exponent += line.laws.claims * (claim_transform(line, span, cells + 1, length) - 1)
    damped = fft.irfft(np.exp(years * exponent), length)[: cells + 1]
    ruined_at_end = 1 - float(damped @ np.exp(DAMPING / length * np.arange(cells + 1)))
    first = math.floor(surplus / span) + 1  # the first grid point that the funds pass
    if premium <= 0 or first > cells:
        return ruined_at_end

    log_z = -(DAMPING + 2j * np.pi * np.arange(len(exponent))) / length
    weights = np.full(len(exponent), 2 / length)  # those of the inverse of a real transform
    weights[[0, -1] if length % 2 == 0 else 0] = 1 / length
    step, passes = span / premium, cells + 1 - first
    # The factor for one more grid point, and for the time that it takes to earn it.
    log_ratios = np.asarray(step * exponent - log_z, dtype=complex)
    at_first = weights * np.exp((first * span - surplus) / premium * exponent - first * log_z)
    at_zero = _power_sums(at_first, log_ratios, passes)

    # E[(x - claims)+], in spans, where x = 0.5, 1.5, ... spans is the premium of the time left.
    z, x = np.exp(log_z), np.arange(passes) + 0.5
    at_half = weights * np.exp(step / 2 * exponent) * (1 + z) / (2 * (1 - z) ** 2)
    wrapped = (x + length) * math.exp(-DAMPING)
    lasting = (_power_sums(at_half, log_ratios, passes) - wrapped) / x
    return ruined_at_end + float(at_zero @ lasting[::-1])


def _power_sums(weights: Complexes, log_ratios: Complexes, terms: int) -> Floats:
    """Return the real part of the sum of ``weights * exp(k * log_ratios)``, for k below ``terms``.

    Writing k as a row times a block's width plus a column makes this a product of two matrices.
    Ratios that have died away by the end of the first row are left out of the others.
    """
    width = math.isqrt(terms) + 1
    sums = np.zeros((width, width))
    for part in np.array_split(np.arange(len(weights)), len(weights) // 2048 + 1):
        columns = _powers(log_ratios[part], width)
        lasting = (width * log_ratios[part].real > -40).any()
        rows = weights[part] * _powers(width * log_ratios[part], width if lasting else 1)
        sums[: len(rows)] += rows.conj().view(float) @ columns.view(float).T
    return sums.ravel()[:terms]


def _powers(log_ratios: Complexes, count: int) -> Complexes:
    """Return the ratios' powers 0 to ``count - 1``, with shape (count, ratios)."""
    powers = np.ones((count, len(log_ratios)), dtype=complex)
    ratios = np.exp(log_ratios)
    for k in range(1, count):  # numbers near underflow are very slow, so they are made zero
        powers[k] = np.where(k * log_ratios.real > -100, powers[k - 1] * ratios, 0)
    return powers
