"""Every term of a contract, declared once.

Reading, defaults, the engine's records, the upgrade of stored runs and the manual's tables all
follow from this list. The columns that only an APS treaty has are in ``aps_terms.py``.
"""

from __future__ import annotations

from math import inf

from catdfa.components.contracts.term import Kind, Shortcut, Term

OCCURRENCE_LAYERS = ("xl", "ilw")
"""The types with a limit for each occurrence, which can be reinstated."""
TREATIES = ("xl", "aggregate_xl", "quota_share", "ilw")
"""The types of conventional reinsurance."""
TYPES = (*TREATIES, "cat_bond")
"""The types that the engine applies, inward or outward."""
OUTWARD_TYPES = (*TYPES, "aps")
_NOT_ILW = ("xl", "aggregate_xl", "quota_share", "cat_bond")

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
        types=("xl", "aggregate_xl", "ilw", "cat_bond"), default_text="Required",
        shortcuts=Shortcut.ALL,
    ),
    Term(
        "limit", Kind.LIMIT, inf, "The most that the layer pays; a bond's principal",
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
        "loss_factor", Kind.FACTOR, 1.0,
        "Multiplies the loss before any term, for growth, adjustment expenses or unmodelled loss: "
        "1.1 adds a tenth",
        types=TYPES, maximum=100, shortcuts=Shortcut.ALL,
    ),
    Term(
        "industry_trigger", Kind.AMOUNT, 0.0,
        "An occurrence counts only if its industry loss reaches this",
        types=_NOT_ILW, shortcuts=Shortcut.ALL,
    ),
    Term(
        "franchise", Kind.AMOUNT, 0.0,
        "An occurrence counts only if the cedant's loss reaches this; then it counts in full",
        types=_NOT_ILW, shortcuts=Shortcut.ALL,
    ),
    Term(
        "nth_event", Kind.COUNT, 1.0,
        "Cover starts with the nth occurrence of the term that reaches the layer, and goes on",
        types=TYPES, minimum=1,
        shortcuts=Shortcut.PRUNING | Shortcut.POOLING | Shortcut.LINEAR_IN_PREMIUM,
    ),
    Term(
        "aggregate_deductible", Kind.AMOUNT, 0.0, "Taken from the period's first layer losses",
        # A cover behind a deductible is a back-up, which may lie over the layer that it follows.
        types=TREATIES, shortcuts=Shortcut.ALL & ~Shortcut.OVERLAP_CHECK,
    ),
    Term(
        "aggregate_limit", Kind.LIMIT, inf, "The most paid in the period",
        types=TREATIES, default_text="None", shortcuts=Shortcut.ALL,
    ),
    Term(
        "shared_limit", Kind.TEXT, "",
        "The name of a group of contracts that draw on one `aggregate_limit`",
        types=TREATIES, shortcuts=Shortcut.ALL,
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
        "reinstatement_basis", Kind.CHOICE, "amount",
        "`amount`, or `time`: also pro rata to the days left of the term, counting the loss's own",
        types=OCCURRENCE_LAYERS, choices=("amount", "time"), shortcuts=Shortcut.ALL,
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
        "sliding_scale", Kind.TEXT, "",
        "In place of `commission`: pairs of loss ratio and commission, as `50%:35%|70%:20%`",
        types=TREATIES, shortcuts=Shortcut.ALL & ~Shortcut.LINEAR_IN_PREMIUM,
    ),
    Term(
        "profit_commission", Kind.FRACTION, 0.0,
        "The cedant's share of premium less commission, margin and losses, if that is positive",
        types=TREATIES, shortcuts=Shortcut.ALL & ~Shortcut.LINEAR_IN_PREMIUM,
    ),
    Term(
        "profit_commission_cap", Kind.FRACTION, None,
        "The most profit commission, as a share of premium",
        types=TREATIES, shortcuts=Shortcut.ALL & ~Shortcut.LINEAR_IN_PREMIUM,
    ),
    Term(
        "reinsurer_margin", Kind.FRACTION, 0.0,
        "The share of premium that the reinsurer keeps before profit commission",
        types=TREATIES, shortcuts=Shortcut.ALL,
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
        "fixed_exchange_rates", Kind.TEXT, "",
        "What a unit of loss in another currency counts as in the contract's: `DKK=0.12|EUR=0.85`",
        types=TYPES, default_text="The prevailing rates",
        shortcuts=Shortcut.ALL & ~Shortcut.OVERLAP_CHECK,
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
        "term_basis", Kind.CHOICE, "",
        "`year`: the modelled year, with renewals. `whole`: one whole term",
        types=OUTWARD_TYPES, default_text="`book.term_basis`", choices=("year", "whole"),
        shortcuts=Shortcut.ALL,
    ),
    Term(
        "limits_reset", Kind.CHOICE, "term",
        "For a term of several years. `annual`: the limits renew on each anniversary. `term`: they "
        "do not",
        types=TREATIES, default_text="`term`, with a warning", choices=("annual", "term"),
        shortcuts=Shortcut.ALL,
    ),
    Term(
        "losses_to_date", Kind.AMOUNT, 0.0,
        "The layer's losses so far in the current term, after occurrence terms and before annual "
        "terms",
        # Once a cover is spent, a back-up may be bought for the same layer.
        types=TYPES, shortcuts=Shortcut.ALL & ~Shortcut.OVERLAP_CHECK,
    ),
    Term(
        "replaces", Kind.TEXT, "",
        "Of a candidate to price: the contracts that it replaces, as `Acme-1|Acme-2`",
        types=OUTWARD_TYPES, shortcuts=Shortcut.ALL,
    ),
    Term(
        "trigger", Kind.CHOICE, "indemnity",
        "Whose loss the bond pays on: `indemnity`, the cedant's, or `industry_index`",
        types=("cat_bond",), choices=("indemnity", "industry_index"), shortcuts=Shortcut.ALL,
    ),
    Term(
        "trigger_basis", Kind.CHOICE, "occurrence",
        "`occurrence`, or `aggregate` for the year's total",
        types=("cat_bond",), choices=("occurrence", "aggregate"), shortcuts=Shortcut.ALL,
    ),
    Term(
        "exhaustion", Kind.AMOUNT, None, "The loss at which all the principal is lost",
        types=("cat_bond",), default_text="`attachment` + `limit`; required for an index",
        shortcuts=Shortcut.ALL,
    ),
    Term(
        "spread", Kind.FRACTION, None,
        "The premium for a year as a share of the principal, in place of `premium`",
        types=("cat_bond",), shortcuts=Shortcut.ALL,
    ),
    Term(
        "subject", Kind.TEXT, "",
        "The contracts that it protects, by any of their text columns: "
        "`desk=London|Bermuda; segment=regional`",
        types=TYPES, default_text="The whole book", inward=False, shortcuts=Shortcut.ALL,
    ),
    Term(
        "priority", Kind.COUNT, 1.0,
        "Lower priorities inure to higher ones; covers at one priority see the same loss",
        types=OUTWARD_TYPES, inward=False, shortcuts=Shortcut.ALL,
    ),
    Term(
        "buyer", Kind.TEXT, "", "In a [group](group.md), the entity that it protects",
        types=OUTWARD_TYPES, default_text="The only one that writes business", inward=False,
        shortcuts=Shortcut.ALL,
    ),
    Term(
        "reinsurer", Kind.TEXT, "",
        "One reinsurer's covers default in the same years. An entity's name makes a cover internal",
        types=OUTWARD_TYPES, inward=False, shortcuts=Shortcut.ALL,
    ),
    Term(
        "default_probability", Kind.FRACTION, 0.0,
        "The chance of default in a year, over all years",
        types=TREATIES, default_text="The reinsurer's, or 0", inward=False,
        shortcuts=Shortcut.ALL,
    ),
    Term(
        "stressed_default_probability", Kind.FRACTION, None,
        "The chance of default in the industry's worst years; in the others it is lower to match",
        types=TREATIES, default_text="The reinsurer's, or `default_probability`", inward=False,
        shortcuts=Shortcut.ALL,
    ),
    Term(
        "stressed_return_period", Kind.COUNT, 20.0,
        "The industry's worst years are one in this many",
        types=TREATIES, default_text="The reinsurer's, or 20", inward=False, minimum=2,
        shortcuts=Shortcut.ALL,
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
