"""An APS treaty through a trial's years, compiled: its repricing, and each year's flows.

A treaty with a term keeps its terms until then, and is renewed afresh while its balance is settled.
One with no term is repriced every year and keeps its balance and its experience: the pivot moves
only by as much as prices have moved the expected claims ratio.
"""

import math

import numpy as np
from numpy.typing import NDArray

from catdfa._arrays import Floats
from catdfa._jit import inlined
from catdfa.components.retrocession.aps import Aps, aps_step
from catdfa.components.study.projection.blocks import Block

APS_SUBJECT = np.dtype(
    [
        (name, np.float64)
        for name in (
            # What the other covers leave of today's book in a portfolio year:
            "claims",
            "premium",
            # The treaty's terms for today's book:
            "pivot",
            "claims_ratio_sd",
            "premium_rate",
            "working_share",  # the part of the expected claims that retentions move
        )
    ],
    align=True,
)
APS_POSITION = (
    "pivot",  # for the coming year
    # As last priced, each a multiple of its value for today's book:
    "claims_ratio",
    "amounts",
    "premium",
    "premium_rate",
)
"""What a trial carries of the treaty from one year to the next, beside its balances."""


@inlined
def _reprice(
    i: int, signed: Block, company: Block, year: Block, subject: Block, afresh: bool
) -> None:
    """Price the treaty for this year's business, as the programme's other covers are."""
    exposure, priced = company.exposure[i], company.premium_scale[i]
    signed.amounts[i] = exposure * year.claims_trend[i]
    if exposure <= 0:
        return
    signed.premium[i] = exposure * year.retrocession_rate[i]
    signed.premium_rate[i] = signed.premium[i] / priced
    ratio = exposure * (1 + year.retention_change[i] * subject.working_share) / priced
    if afresh or signed.claims_ratio[i] == 0:
        ratio *= year.claims_trend[i] if afresh else 1.0
        signed.pivot[i] = subject.pivot * ratio
    else:
        signed.pivot[i] *= ratio / signed.claims_ratio[i]
    signed.claims_ratio[i] = ratio


@inlined
def _as_signed(i: int, signed: Block, subject: Block, treaty: Aps) -> Aps:
    """Nothing is placed if nothing was being written when the treaty was priced."""
    placed = signed.amounts[i] > 0
    size, share = (signed.amounts[i], treaty.share) if placed else (1.0, 0.0)
    sd = subject.claims_ratio_sd * signed.claims_ratio[i]
    return Aps(
        smoothing_factor=treaty.smoothing_factor,
        pivot=signed.pivot[i],
        credibility=treaty.credibility,
        claims_ratio_sd=sd,
        limit=treaty.limit * size,
        payback_limit=treaty.payback_limit * size,
        stop_loss_limit=treaty.stop_loss_limit * size,
        deposit=treaty.deposit * size,
        carry_forward=treaty.carry_forward,
        interest_rate=treaty.interest_rate,
        settlement=treaty.settlement,
        term=treaty.term,
        settlement_years=treaty.settlement_years,
        premium=treaty.premium * signed.premium[i],
        premium_rate=subject.premium_rate * signed.premium_rate[i],
        share=share,
    )


@inlined
def aps_year(
    t: int,
    company: Block,
    year: Block,
    subjects: NDArray[np.void],
    treaty: Aps,
    signed: Block,
    balances: Floats,
) -> None:
    """Put the flows of year ``t``, from 0, in the ``company``'s position, for a block of trials.

    ``subjects`` [trial] are of type APS_SUBJECT, ``signed`` has the APS_POSITION, and ``balances``
    [year, trial] has each term's balance in the row of its first year.
    """
    has_term = math.isfinite(treaty.term)
    term = int(treaty.term) if has_term else len(balances)
    for i in range(len(subjects)):
        company.aps_premium[i] = company.aps_recovery[i] = company.aps_benefit[i] = 0.0
        company.aps_cash[i] = company.aps_deposit[i] = 0.0
        if company.surplus[i] < 0:
            continue
        subject = subjects[i]
        if t % term == 0 or not has_term:
            _reprice(i, signed, company, year, subject, has_term)
        terms = _as_signed(i, signed, subject, treaty)
        claims = company.exposure[i] * year.loss_scale[i] * subject["claims"]
        premium = company.premium_scale[i] * subject["premium"]
        company.aps_pivot[i], company.aps_liability[i] = terms.pivot, 0.0
        for start in range(0, t + 1, term):  # earlier terms only settle their balances
            step = aps_step(terms, t - start + 1, terms.pivot, balances[start, i], claims, premium)
            balances[start, i], signed.pivot[i] = step.balance, step.pivot
            company.aps_premium[i] += step.premium
            company.aps_recovery[i] += step.recovery
            company.aps_benefit[i] += step.benefit + step.stop_loss
            company.aps_cash[i] += step.benefit + step.stop_loss - step.repayment
            company.aps_deposit[i] += step.deposit
            company.aps_liability[i] += step.liability
