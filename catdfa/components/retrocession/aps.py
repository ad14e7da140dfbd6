"""Adaptive Pivot Smoothing (Koller and Dettwyler): its yearly step, premium and suitability.

A balance that must be repaid is a loan. It is carried as a liability, so only the part of a
benefit that the company keeps reaches its result and its capital.
"""

import math
from typing import NamedTuple

import numpy as np

from catdfa._arrays import Floats
from catdfa._jit import kernel
from catdfa.components.retrocession.aps_terms import ApsTerms
from catdfa.errors import InputError
from catdfa.estimates import Sample

ADAPTIVE = -1.0
RARE_VARIATION = 0.5
"""A coefficient of variation of annual claims above this marks them as too rare to smooth."""


class Aps(NamedTuple):
    """An APS treaty's terms as floats, for compiled code. The defaults make it do nothing."""

    smoothing_factor: float = 0.0
    pivot: float = 0.0
    credibility: float = 0.0
    claims_ratio_sd: float = 0.0
    limit: float = math.inf
    payback_limit: float = math.inf
    stop_loss_limit: float = 0.0
    deposit: float = 0.0
    carry_forward: float = 0.0
    interest_rate: float = 0.0
    settlement: float = 1.0
    term: float = math.inf
    settlement_years: float = 1.0
    premium: float = 0.0
    premium_rate: float = 0.0
    share: float = 1.0


class ApsYear(NamedTuple):
    """A year of the treaty, for the share placed. The result gains ``recovery - premium``."""

    recovery: float
    """What the company keeps: cash received less the rise in the liability."""
    premium: float
    benefit: float
    """The smoothing benefit, paid at the end of the year; negative when the company pays."""
    stop_loss: float
    repayment: float
    """What the company pays this year to settle the balance."""
    deposit: float
    liability: float
    """The repayable part of the closing balance; negative when the reinsurer owes it."""
    balance: float
    """The benefits carried forward with interest, which the next year starts from."""
    pivot: float
    """The pivot that the next year starts from."""


class ApsFirstYear(NamedTuple):
    """The first year of the treaty in each simulated year; see ``ApsYear``."""

    recovery: Floats
    premium: Floats
    benefit: Floats
    stop_loss: Floats
    liability: Floats
    balance: Floats
    deposit: float


@kernel
def _next_pivot(aps: Aps, pivot: float, ratio: float) -> float:
    weight = aps.credibility
    if weight == ADAPTIVE:
        sd = aps.claims_ratio_sd
        weight = math.erf(abs(ratio - pivot) / (sd * math.sqrt(2.0))) if sd > 0 else 1.0
    return pivot + weight * (ratio - pivot)


@kernel
def aps_step(
    aps: Aps, year: int, pivot: float, balance: float, claims: float, subject_premium: float
) -> ApsYear:
    """Work out treaty year ``year`` (from 1). Start with ``aps.pivot`` and a balance of 0."""
    benefit = stop_loss = premium = deposit = repayment = 0.0
    if year <= aps.term:
        unlimited = aps.smoothing_factor * (claims - pivot * subject_premium)
        benefit = aps.share * min(max(unlimited, -aps.payback_limit), aps.limit)
        stop_loss = aps.share * min(max(unlimited - aps.limit, 0.0), aps.stop_loss_limit)
        premium = aps.share * (aps.premium + aps.premium_rate * subject_premium)
        deposit = aps.share * aps.deposit
        if subject_premium > 0:
            pivot = _next_pivot(aps, pivot, claims / subject_premium)
    accrual = balance * aps.interest_rate + aps.carry_forward * benefit
    balance += accrual
    if year >= aps.term:
        instalment = balance / max(aps.term + aps.settlement_years - year, 1.0)
        repayment = aps.settlement * instalment
        balance -= instalment
    recovery = benefit + stop_loss - aps.settlement * accrual
    liability = aps.settlement * balance
    return ApsYear(
        recovery, premium, benefit, stop_loss, repayment, deposit, liability, balance, pivot
    )


@kernel
def _run(aps: Aps, claims: Floats, premium: Floats, years: int) -> Floats:
    """Run the treaty for ``years`` from each simulated year, through those that follow it.

    Rows are the fields of ``ApsFirstYear``; flows are summed and balances are the last.
    """
    n = len(claims)
    out = np.zeros((6, n))
    for i in range(n):
        pivot, balance = aps.pivot, 0.0
        for t in range(years):
            j = (i + t) % n
            step = aps_step(aps, t + 1, pivot, balance, claims[j], premium[j])
            pivot, balance = step.pivot, step.balance
            out[0, i] += step.recovery
            out[1, i] += step.premium
            out[2, i] += step.benefit
            out[3, i] += step.stop_loss
            out[4, i], out[5, i] = step.liability, balance
    return out


def _by_year(claims: Floats, premium: float | Floats) -> tuple[Floats, Floats]:
    return np.array(claims, dtype=float), np.full(len(claims), premium, dtype=float)


def aps_first_year(aps: Aps, claims: Floats, subject_premium: float | Floats) -> ApsFirstYear:
    """The treaty's first year, for each simulated year's subject claims and premium."""
    rows = _run(aps, *_by_year(claims, subject_premium), 1)
    recovery, premium, benefit, stop_loss, liability, balance = rows
    deposit = aps.share * aps.deposit
    return ApsFirstYear(recovery, premium, benefit, stop_loss, liability, balance, deposit)


def _or_equal(sample: Sample | None, claims: Floats) -> Sample:
    return Sample(np.zeros(len(claims), np.int64)) if sample is None else sample


def _principle(terms: ApsTerms, ratio: Floats, sample: Sample) -> float:
    """Return the premium rate that the treaty's principle asks for these yearly claims ratios."""
    loading, mean = terms.loading, sample.average(ratio)
    if not loading:
        return mean
    if terms.premium_principle == "exponential":
        worst = float(ratio.max())  # taken out of the exponent, which then cannot overflow
        return worst + math.log1p(sample.average(np.expm1(loading * (ratio - worst)))) / loading
    return mean + loading * sample.sd(ratio) ** (2 if terms.premium_principle == "variance" else 1)


def _premium_rate(
    terms: ApsTerms, aps: Aps, claims: Floats, premium: Floats, sample: Sample
) -> float:
    """Price the risk transferred by the premium principle, and add the financing fee."""
    whole, base = aps._replace(share=1.0), sample.average(premium)
    recovery, _, benefit, stop_loss, _, _ = _run(whole, claims, premium, 1) / base
    financed = _principle(terms, claims / base - recovery, sample)
    financed -= _principle(terms, claims / base - benefit - stop_loss, sample)
    fee = terms.financing_fee * max(financed, 0.0)
    if not (terms.carry_forward and terms.term and terms.term > 1):
        return _principle(terms, recovery, sample) + fee
    # A balance ties the years together, so the loading is that of the whole term, spread evenly.
    # Interest is the cost of a loan and not a risk. Years follow in a fixed scrambled order.
    order = sample.equally_likely()[np.argsort(np.random.PCG64(0).random_raw(len(claims)))]
    total = _run(whole._replace(interest_rate=0.0), claims[order], premium[order], terms.term)[0]
    loading = _principle(terms, (total - total.mean()) / base, _or_equal(None, total)) / terms.term
    return sample.average(recovery) + loading + fee


def resolve_aps(
    terms: ApsTerms, claims: Floats, subject_premium: float | Floats, sample: Sample | None = None
) -> Aps:
    """Fill in the pivot, its standard deviation and the premium from the simulated years."""
    claims, premium = _by_year(claims, subject_premium)
    sample = _or_equal(sample, claims)
    if not (premium > 0).all():
        raise InputError(
            "an aps treaty works on the claims ratio, but the premium it protects is not "
            "positive; give the book's contracts premiums that exceed those ceded before it"
        )
    given = {name: float(own) for name, own in terms if name in Aps._fields and own is not None}
    simulated = Aps(
        pivot=sample.average(claims) / sample.average(premium),
        claims_ratio_sd=sample.sd(claims / premium),
        credibility=ADAPTIVE,
    )
    aps = simulated._replace(**given)
    if terms.premium is not None:
        return aps
    return aps._replace(premium_rate=_premium_rate(terms, aps, claims, premium, sample))


def aps_warnings(aps: Aps, claims: Floats, sample: Sample | None = None) -> list[str]:
    """Warn if the claims are too rare for smoothing, or if benefits must be repaid."""
    warnings = []
    sample = _or_equal(sample, claims)
    mean, sd = sample.average(claims), sample.sd(claims)
    if mean <= 0 or sd > RARE_VARIATION * mean:
        spread = f"coefficient of variation {sd / mean:.0%}" if mean > 0 else "none occur"
        warnings.append(
            f"APS suits frequent claims, and these are too rare ({spread}): an adapting pivot "
            "chases single events and takes the benefit back in later years"
        )
    if repaid := aps.carry_forward * aps.settlement:
        warnings.append(
            f"{repaid:.0%} of each APS benefit must be repaid, so that part is a liability and "
            "gives no capital relief"
        )
    return warnings
