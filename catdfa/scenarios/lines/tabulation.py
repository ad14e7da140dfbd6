"""Tabulate a line's laws once, so that drawing its years needs only arrays."""

import math

import numpy as np
from scipy import fft, special

from catdfa._arrays import Floats
from catdfa.actuarial._laws.counts import dense_probabilities
from catdfa.actuarial._laws.distribution import Distribution
from catdfa.actuarial._laws.moments import cell_integrals, lowest_amount, raw_moment
from catdfa.actuarial._totals.discretise import spread
from catdfa.errors import InputError
from catdfa.scenarios.lines.sampler import LineSampler, SmallClaimsSum
from catdfa.scenarios.lines.settings import LineSettings

USUAL_LARGE_CLAIMS = 25
MOST_LARGE_CLAIMS = 500
_POINTS = 2**14


def split_claims(line: LineSettings, threshold: float) -> tuple[float, float]:
    """Return the share of a line's claims to draw singly, and the most that any other can be.

    Those drawn singly include all above ``threshold`` or the line's own, and about 25 a year at
    least. So the years do not change with the retrocession, unless it reaches below those 25.
    """
    size, count = line.severity.build(), line.frequency.build()
    if not 0 < raw_moment(size, 1) < math.inf:
        raise InputError("the mean claim must be finite and above 0; give severity a cap")
    threshold = min(threshold, math.inf if line.threshold is None else line.threshold)
    claims = float(count.mean())
    share = min(max(USUAL_LARGE_CLAIMS / claims, float(size.sf(threshold))), float(size.sf(0)))
    if share * claims > MOST_LARGE_CLAIMS:
        least = float(size.isf(MOST_LARGE_CLAIMS / claims))
        raise InputError(
            f"{share * claims:,.0f} claims a year exceed {threshold:,.10g}, and at most "
            f"{MOST_LARGE_CLAIMS} can be simulated singly; raise the threshold, and each cover's "
            f"attachment, franchise or cap, above {least:,.6g}"
        )
    return share, 0.0 if share == size.sf(0) else min(float(size.isf(share)), threshold)


def line_sampler(line: LineSettings, threshold: float = math.inf) -> LineSampler:
    """Build a line's sampler, which draws singly at least every claim above ``threshold``."""
    share, top = split_claims(line, threshold)
    size, count_cdf = line.severity.build(), np.cumsum(dense_probabilities(line.frequency.build()))
    powers = (len(count_cdf) - 1).bit_length()
    blocks = _blocks(size, share, top, powers) if share < 1 - 1e-12 else []
    return LineSampler(line.name, top, count_cdf, share, *_quantiles(size, share), blocks)


def _quantiles(size: Distribution, share: float) -> tuple[Floats, Floats]:
    """Tabulate the largest ``share`` of claims; return the logits of their ranks, and sizes.

    Nodes are added until a claim's logarithm is linear between them to within a millionth.
    """
    typical = float(size.isf(share / 2))

    def at(logits: Floats) -> Floats:
        return np.asarray(np.maximum(size.isf(share * special.expit(logits)), 1e-12 * typical))

    nodes = np.linspace(-45, 22, 513)
    sizes = at(nodes)
    rough = np.arange(len(nodes) - 1)
    for _ in range(16):
        middle = (nodes[rough] + nodes[rough + 1]) / 2
        found, guess = at(middle), np.sqrt(sizes[rough] * sizes[rough + 1])
        wrong = abs(found - guess) > 1e-6 * np.maximum(found, 0.01 * typical)
        rough = rough[wrong]
        nodes = np.insert(nodes, rough + 1, middle[wrong])
        sizes = np.insert(sizes, rough + 1, found[wrong])
        rough = ((rough + np.arange(len(rough)))[:, None] + [0, 1]).ravel()
        if not rough.size:
            break
    if not np.isfinite(sizes).all():
        raise InputError("the largest claims overflow; give severity a cap")
    return nodes, sizes


def _blocks(size: Distribution, share: float, top: float, powers: int) -> list[SmallClaimsSum]:
    """Return the laws of the sums of 1, 2, 4... small claims, none of which exceeds ``top``.

    Each is the one before convolved with itself. Every change of grid keeps the mean.
    """
    low = lowest_amount(size)
    if low >= top:
        return [SmallClaimsSum(np.array([top * 2**power]), np.ones(1)) for power in range(powers)]
    grid, span = np.linspace(low, top, _POINTS, retstep=True)
    above = np.maximum(cell_integrals(size.sf, grid) / np.diff(grid) - share, 0) / (1 - share)
    masses = -np.diff(np.minimum.accumulate(np.concatenate([[1.0], above, [0.0]])))
    blocks = []
    for _ in range(powers):
        blocks.append(SmallClaimsSum(low + span * np.arange(len(masses)), np.cumsum(masses)))
        length = fft.next_fast_len(2 * len(masses), real=True)
        masses = np.maximum(fft.irfft(fft.rfft(masses, length) ** 2, length), 0)
        first, last = np.flatnonzero(masses > 1e-14 * masses.max())[[0, -1]]
        low, masses = 2 * low + span * first, masses[first : last + 1]
        if len(masses) > _POINTS:
            halved = np.arange(len(masses), dtype=np.float64) / 2
            span, masses = 2 * span, spread(halved, masses, len(masses) // 2 + 1)
        masses /= masses.sum()
    return blocks
