"""Every term of a contract, declared once.

Reading, defaults, the engine's records, the upgrade of stored runs and the manual's tables all
follow from this list. The columns that only an APS treaty has are in ``aps_terms.py``.
"""

from __future__ import annotations

from math import inf

from catdfa.components.contracts.term import Kind, Shortcut, Term

OCCURRENCE_LAYERS = ("xl", "ilw")
"""The types with a limit for each occurrence, which can be reinstated."""
INDEMNITY_TYPES = ("xl", "aggregate_xl", "quota_share")
"""The types that pay on the cedant's own loss."""
TYPES = (*INDEMNITY_TYPES, "ilw")
"""The types that the engine applies, inward or outward."""
OUTWARD_TYPES = (*TYPES, "aps")

_DECLARED = (
    Term(
        "contract_id", Kind.TEXT, "", "The contract's name, which no other has",
        types=OUTWARD_TYPES, default_text="Required", shortcuts=Shortcut.ALL,
    ),
    Term(
        "cedant", Kind.TEXT, "", "Whose losses it covers",
        types=TYPES, default_text="The only one, if so", outward=False, shortcuts=Shortcut.ALL,
    ),
    Term(
        "type", Kind.TEXT, "", "The type of contract",
        types=OUTWARD_TYPES, default_text="Required", shortcuts=Shortcut.ALL,
    ),
    Term(
        "attachment", Kind.AMOUNT, 0.0, "The loss above which the layer pays",
        types=("xl", "aggregate_xl", "ilw"), default_text="Required", shortcuts=Shortcut.ALL,
    ),
    Term(
        "limit", Kind.LIMIT, inf, "The most that the layer pays",
        types=OUTWARD_TYPES, default_text="Required for a layer", shortcuts=Shortcut.ALL,
    ),
    Term(
        "share", Kind.FRACTION, 1.0, "The signed line, from 0 to 1",
        types=OUTWARD_TYPES, shortcuts=Shortcut.ALL,
    ),
    Term(
        "premium", Kind.AMOUNT, None, "The premium for the contract's term",
        types=OUTWARD_TYPES, default_text="0, with a warning", shortcuts=Shortcut.ALL,
    ),
    Term(
        "franchise", Kind.AMOUNT, 0.0,
        "An occurrence counts only if the cedant's loss reaches this; then it counts in full",
        types=INDEMNITY_TYPES, shortcuts=Shortcut.ALL,
    ),
    Term(
        "aggregate_deductible", Kind.AMOUNT, 0.0, "Taken from the period's first layer losses",
        # A cover behind a deductible is a back-up, which may lie over the layer that it follows.
        types=TYPES, shortcuts=Shortcut.ALL & ~Shortcut.OVERLAP_CHECK,
    ),
    Term(
        "aggregate_limit", Kind.LIMIT, inf, "The most paid in the period",
        types=TYPES, default_text="None", shortcuts=Shortcut.ALL,
    ),
    Term(
        "reinstatements", Kind.COUNT, inf,
        "How many times the limit is restored. `unlimited` is unlimited at the rate given",
        types=OCCURRENCE_LAYERS, default_text="Unlimited and free, with a warning",
        shortcuts=Shortcut.ALL,
    ),
    Term(
        "reinstatement_rates", Kind.RATES, "",
        "A reinstatement's price as a multiple of the premium: one for all, or one each, `1|0.5`",
        types=OCCURRENCE_LAYERS, default_text="1", shortcuts=Shortcut.ALL,
    ),
    Term(
        "brokerage", Kind.FRACTION, 0.0, "A share of premium and reinstatement premium",
        types=TYPES, shortcuts=Shortcut.ALL,
    ),
    Term(
        "tax", Kind.FRACTION, 0.0, "A share of premium and reinstatement premium",
        types=TYPES, shortcuts=Shortcut.ALL,
    ),
    Term(
        "commission", Kind.FRACTION, 0.0, "A share of premium",
        types=TYPES, shortcuts=Shortcut.ALL,
    ),
    Term(
        "perils", Kind.NAMES, "",
        "The perils covered, such as `hurricane|flood`; each must be in the catalogue",
        types=OUTWARD_TYPES, default_text="All", shortcuts=Shortcut.ALL,
    ),
    Term(
        "regions", Kind.NAMES, "", "The regions covered, listed likewise",
        types=OUTWARD_TYPES, default_text="All", shortcuts=Shortcut.ALL,
    ),
    Term(
        "currency", Kind.CURRENCY, "", "The currency of the terms",
        types=OUTWARD_TYPES, default_text="The company's", shortcuts=Shortcut.ALL,
    ),
    Term(
        "settlement_currency", Kind.CURRENCY, "",
        "A label to break results down by. Settlement is at the prevailing rate, so it changes no "
        "amount",
        types=OUTWARD_TYPES, default_text="`currency`", shortcuts=Shortcut.ALL,
    ),
    Term(
        "inception", Kind.DATE, None, "The first day of cover",
        types=TYPES, default_text="The modelled year's", shortcuts=Shortcut.ALL,
    ),
    Term(
        "expiry", Kind.DATE, None, "The last day of cover",
        types=TYPES, default_text="Twelve months on", shortcuts=Shortcut.ALL,
    ),
    Term(
        "priority", Kind.COUNT, 1.0,
        "Lower priorities inure to higher ones; covers at one priority see the same loss",
        types=OUTWARD_TYPES, inward=False, shortcuts=Shortcut.ALL,
    ),
    Term(
        "reinsurer", Kind.TEXT, "", "One reinsurer's covers default in the same years",
        types=OUTWARD_TYPES, inward=False, shortcuts=Shortcut.ALL,
    ),
    Term(
        "default_probability", Kind.FRACTION, 0.0,
        "The chance of default in a year, independent of the losses",
        types=TYPES, default_text="The reinsurer's, or 0", inward=False, shortcuts=Shortcut.ALL,
    ),
    Term(
        "recovery_rate", Kind.FRACTION, 0.0,
        "The share of recoveries still collected after a default",
        types=OUTWARD_TYPES, default_text="The reinsurer's, or 0", inward=False,
        shortcuts=Shortcut.ALL,
    ),
)  # fmt: skip

TERMS = {term.name: term for term in _DECLARED}
"""Every term by name, in the order of the manual and of a validated table's columns."""


def terms_of(*, outward: bool) -> list[Term]:
    """The terms of retrocession, or of the contracts written."""
    return [term for term in TERMS.values() if (term.outward if outward else term.inward)]
