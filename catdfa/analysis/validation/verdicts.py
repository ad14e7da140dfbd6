"""The tests of a validation, each with its purpose, result, threshold and outcome."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from catdfa.analysis.rerun import Rerun
from catdfa.analysis.validation.back_test import count_test, mean_test
from catdfa.analysis.validation.stresses import REQUIRED
from catdfa.inputs.model_settings import ValidationSettings

PASS, FAIL, INCONCLUSIVE = "pass", "fail", "inconclusive"
_SAME = 1e-4  # the change in required surplus that counts as none
_LEAST_POWER = 0.5


class Verdict(NamedTuple):
    """One row of the table ``tests``. ``rule`` says how the value must stand to the threshold."""

    test: str
    subject: str
    value: float
    threshold: float
    outcome: str
    rule: str
    purpose: str
    detail: str = ""


def tests_table(base: Rerun, stored: float, tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Judge a validation's tables. ``stored`` is the required surplus that the run reported."""
    settings, required = base.inputs.model.validation, base.capital.surplus_employed
    verdicts = [
        _at_most(
            "reproduction",
            "required surplus",
            abs(required - stored) / (max(required, stored) or 1),
            _SAME,
            "The stored inputs give the stored figure again. The value is the relative difference",
        ),
        *_stability(base, tables["stability"], settings),
        *_stresses(base, tables, settings),
    ]
    if len(tables["back_test"]):
        verdicts += _back_test(base, tables["back_test"]["actual"].to_numpy(), settings)
    return pd.DataFrame(verdicts)


def _at_most(test: str, subject: str, value: float, most: float, *texts: str) -> Verdict:
    return Verdict(test, subject, value, most, PASS if value <= most else FAIL, "at most", *texts)


def _at_least(test: str, subject: str, value: float, least: float, *texts: str) -> Verdict:
    return Verdict(
        test, subject, value, least, PASS if value >= least else FAIL, "at least", *texts
    )


def _stability(base: Rerun, table: pd.DataFrame, settings: ValidationSettings) -> Iterator[Verdict]:
    seeds = table[(table["measure"] == REQUIRED) & (table["trial"] != "fewer years")]
    spread, stated = seeds["value"].std(), np.sqrt((seeds["value_se"] ** 2).mean())
    yield _at_most(
        "stability",
        "sampling error",
        np.fmax(spread, stated) / (seeds["value"].mean() or 1),
        settings.max_error,
        "There are enough years. The value is the larger of required surplus's stated error and "
        "its spread over the seeds, as a share of it",
    )
    for row in base.capital.constraints.query("binding").to_dict("records"):
        purpose = (
            "The binding constraint rests on enough years. The value is their effective number"
        )
        yield _at_least(
            "stability", "years in the tail", row["tail_years"], settings.min_tail_years, purpose,
            row["constraint"],
        )  # fmt: skip
    if spread > _SAME * seeds["value"].mean():  # with given years and no draws, no seed matters
        freedom = len(base.accounts.sample.left_out) - 1
        ratio = spread / stated if stated else np.inf
        yield _at_least(
            "stability",
            "stated error",
            float(stats.f.sf(ratio**2, len(seeds) - 1, len(seeds) * max(freedom, 1))),
            settings.significance,
            "Required surplus varies between seeds no more than its standard error says. The value "
            "is the p-value of an F test",
            f"Over {len(seeds)} seeds it varies {ratio:.2f} times as much",
        )


def _stresses(
    base: Rerun, tables: dict[str, pd.DataFrame], settings: ValidationSettings
) -> Iterator[Verdict]:
    required, held = base.capital.surplus_employed, base.inputs.model.company.surplus or 0.0
    if len(moves := tables["sensitivities"]) and required:
        most = moves.iloc[int(moves["change"].abs().argmax())]
        yield _at_most(
            "sensitivity",
            f"{most['lever']} ({most['scope']})",
            abs(most["change"]) / required / settings.shift,
            settings.max_sensitivity,
            "No assumption governs the result. The value is the largest relative change in "
            "required surplus, over that in the assumption",
        )
    if len(levers := tables["reverse_stress"]):
        purpose = "The surplus held bears some error in each assumption. The value is the least "
        purpose += "factor that breaks the company"
        least = levers.sort_values("factor").iloc[0]
        subject, factor = f"{least['lever']} ({least['scope']})", least["factor"]
        verdict = _at_least(
            "reverse stress",
            subject,
            factor,
            settings.min_reverse_factor,
            purpose,
            least["outcome"],
        )
        is_unbroken = np.isnan(factor) and required <= held
        yield verdict._replace(subject="every lever", outcome=PASS) if is_unbroken else verdict


def _back_test(base: Rerun, actual: np.ndarray, settings: ValidationSettings) -> Iterator[Verdict]:
    """Yield the tests against history. A pass is inconclusive if a wrong model might well pass."""
    modelled, period = (
        (base.amounts["gross_loss"], base.accounts.sample),
        settings.back_test_return_period,
    )
    found = {
        f"years above the {period:g}-year loss": (
            count_test(actual, *modelled, period, settings.significance),
            "Bad years come as often as the model says",
        ),
        "mean annual loss": (
            mean_test(actual, *modelled, settings.significance),
            "Past years cost what the model says on average",
        ),
    }
    for subject, (test, purpose) in found.items():
        detail = (
            f"{test.result}. A history of this length would catch a model with half the true "
            f"frequency {test.power:.0%} of the time"
        )
        purpose += ". The value is a two-sided p-value"
        verdict = _at_least(
            "back-test", subject, test.p_value, settings.significance, purpose, detail
        )
        is_weak = verdict.outcome == PASS and test.power < _LEAST_POWER
        yield verdict._replace(outcome=INCONCLUSIVE) if is_weak else verdict
