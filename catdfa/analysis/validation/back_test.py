"""Set past years' losses against the model's years."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from catdfa._arrays import Floats
from catdfa.estimates import Sample

_HISTORIES = 4000  # simulated, for the test of the mean


class Significance(NamedTuple):
    """A two-sided test's p-value, and its chance of catching a model of half the true frequency."""

    p_value: float
    power: float
    result: str


def back_test_table(actual: "pd.Series[float]", modelled: Floats, sample: Sample) -> pd.DataFrame:
    """Return each past year's percentile among the modelled years. Equal years count as half."""
    order = np.argsort(modelled, kind="stable")
    below = np.append(0, np.cumsum(sample.weight[order]))
    ends = (np.searchsorted(modelled[order], actual.to_numpy(), side) for side in ("left", "right"))
    percentile = np.clip(sum(below[end] for end in ends) / 2, 0, 1)
    return pd.DataFrame(
        {"year": actual.index, "actual": actual.to_numpy(), "percentile": percentile}
    )


def count_test(
    actual: Floats, modelled: Floats, sample: Sample, period: float, significance: float
) -> Significance:
    """Test how many past years exceed the model's loss at a return period, by the binomial law."""
    years = modelled[sample.equally_likely()]
    level = np.quantile(years, 1 - 1 / period, method="inverted_cdf")
    if level == years.max() and years.min() < level:  # a limit that is often reached
        level = years[years < level].max()
    chance, size = sample.average(modelled > level), len(actual)
    counts, law = np.arange(size + 1), stats.binom(size, chance)
    p_values = np.minimum(2 * np.minimum(law.cdf(counts), law.sf(counts - 1)), 1)
    doubled = np.mean(_at_twice_the_frequency(years) > level)
    power = stats.binom(size, doubled).pmf(counts) @ (p_values < significance)
    count = int((actual > level).sum())
    result = f"{count} of {size} years exceed it, where {size * chance:.1f} are expected"
    return Significance(float(p_values[count]), float(power), result)


def mean_test(
    actual: Floats, modelled: Floats, sample: Sample, significance: float
) -> Significance:
    """Test the past years' mean loss against those of as many years drawn from the model."""
    years, random = modelled[sample.equally_likely()], np.random.default_rng(0)

    def means(losses: Floats) -> Floats:
        return np.array([random.choice(losses, len(actual)).mean() for _ in range(_HISTORIES)])

    own = np.sort(means(years))

    def p_value(mean: Floats) -> Floats:
        slack = 1e-9 * np.abs(mean)
        below, above = (
            np.searchsorted(own, mean + slack, "right"),
            np.searchsorted(own, mean - slack),
        )
        tails = np.minimum(below, _HISTORIES - above)
        return np.asarray(np.minimum(2 * (tails + 1) / (_HISTORIES + 1), 1))

    power = np.mean(p_value(means(_at_twice_the_frequency(years))) < significance)
    expected = sample.average(modelled)
    result = f"History is {actual.mean() / expected:.0%} of the model's mean" if expected else ""
    return Significance(float(p_value(actual.mean())), float(power), result)


def _at_twice_the_frequency(years: Floats) -> Floats:
    """Return years that each hold two modelled years' losses, as if annual limits did not bind."""
    return np.asarray(years + np.random.default_rng(1).permutation(years))
