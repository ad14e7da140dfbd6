"""Reserves through a trial's years, compiled. Each step is for a whole block of trials.

``due`` [year, trial] is what is reserved for payment in the coming year and in each later one.
"""

from catdfa._arrays import Floats
from catdfa._jit import inlined
from catdfa.components.study.projection.blocks import BLOCK, Block


@inlined
def develop_and_pay(company: Block, year: Block, due: Floats) -> None:
    """Revise the opening reserves and pay what falls due. Ruin leaves them as they stand."""
    for i in range(BLOCK):
        company.reserve_development[i] = company.reserves_paid[i] = 0.0
        if company.surplus[i] < 0:
            continue
        factor = year.reserve_factor[i]
        company.reserve_development[i] = company.reserves[i] * (factor - 1)
        company.reserves_paid[i] = due[0, i] * factor
        for k in range(1, len(due)):
            due[k - 1, i] = due[k, i] * factor
        due[len(due) - 1, i] = 0.0


@inlined
def reserve_new_claims(company: Block, later_shares: Floats, due: Floats) -> None:
    """Reserve for the year's claims, of which ``later_shares`` are paid in each later year."""
    for i in range(BLOCK):
        company.reserves[i] = 0.0
    for k in range(len(due)):
        for i in range(BLOCK):
            due[k, i] += later_shares[k] * company.claims[i]
            company.reserves[i] += due[k, i]
