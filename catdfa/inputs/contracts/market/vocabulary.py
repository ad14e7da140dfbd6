"""The market's headers, by what they mean. Each list is of phrases parted by commas.

`headers.py` folds a phrase and a header alike: case, the order of words, units, abbreviations and
fillers such as 'of' and 'amount' make no difference. So 'aggregate limit' stands for 'Agg. Lim.',
'Limit - Aggregate (USD m)' and 'AggLimit' too.
"""

TERM_HEADERS = {
    "cedant": "cedant, cedant name, cedant id, cedant code, reinsured, reinsured name, "
    "reinsured id, reinsured code, reinsured company, reassured, ceding company, ceding co, "
    "ceding company name, ceding insurer, cedante, cedente, zedent, retrocedant",
    "type": "type, contract type, treaty type, cover type, reinsurance type, ri type, layer type",
    "attachment": "attachment, excess, xs, retention, deductible, priority, sir, trigger, "
    "ilw trigger, priorite, prioritat, prioritaet, prioridad, priorita, selbstbehalt, "
    "company retention, "
    "cedant retention, retention attachment, excess attachment, excess deductible, "
    "deductible retention, excess retention, priority deductible, priority retention",
    "limit": "limit, indemnity limit, liability limit, cover limit, portee, haftung, "
    "haftstrecke, limite, portata, event cap, occurrence cap",
    "share": "share, signed line, signed, signed share, signing, signed participation, "
    "participation, our share, our line, our signed line, our signed share, our signed, "
    "our share line, our participation, "
    "reinsurer share, ri share, line share, final line, bound line, "
    "bound share, quota, quote part, anteil, unser anteil, beteiligung, participacion, notre part",
    "premium": "premium, deposit premium, deposit, minimum deposit premium, mdp, m d, m d premium, "
    "minimum deposit, flat premium, reinsurance premium, ri premium, gross premium, "
    "contract premium, "
    "treaty premium, annual premium, upfront premium, prime, pramie, praemie, prima, "
    "premio",
    "franchise": "franchise, franchise deductible",
    "aggregate_deductible": "aggregate deductible, aggregate attachment, aggregate retention, "
    "aggregate excess, aggregate xs, aggregate priority, aad, inner aggregate, "
    "inner aggregate deductible, otherwise recoverable, franchise annuelle",
    "aggregate_limit": "aggregate limit, aggregate cap, term limit, term aggregate limit, "
    "season limit, all occurrences limit, maximum aggregate recovery, jahreshaftung",
    "reinstatements": "reinstatements, reinstatement number, reinstatement count, "
    "reinstatement terms, reinstatement provisions, reinstatement conditions, "
    "reinstatement details, reconstitutions, wiederauffullungen, "
    "wiederauffuellungen, wiederauffullung, reinstalaciones, reintegri",
    "reinstatement_rates": "reinstatement rates, reinstatement premium, reinstatement cost, "
    "reinstatement premium rate, reinstatement charge, reinstatement price, rip, rip rate",
    "brokerage": "brokerage, brokerage rate, brokerage fee, broker fee, broker commission, "
    "courtage, corretaje",
    "tax": "tax, tax rate, premium tax, fet, federal excise tax, excise tax",
    "commission": "commission, commission rate, ceding commission, flat commission, "
    "fixed commission, reinsurance commission, ri commission, comision",
    "perils": "perils, perils covered, perils scope",
    "regions": "regions covered",
    "currency": "currency, currency code, contract currency, treaty currency, original currency, "
    "limit currency, slip currency, devise, wahrung, waehrung, moneda, divisa",
    "settlement_currency": "settlement currency",
    "inception": "inception, effective, effective from, start, period from, period start, "
    "contract start, cover start, term start, valid from, commencement, effet, d effet, beginn",
    "expiry": "expiry, end, period to, period end, contract end, cover end, term end, valid to, "
    "effective to, echeance, ablauf",
    "priority": "inuring priority, inuring order, inuring level, inuring rank, inuring",
    "default_probability": "default probability, default chance",
    "sliding_scale": "sliding scale, sliding scale commission, sliding commission",
    "profit_commission": "profit commission, profit share",
    "profit_commission_cap": "profit commission cap, maximum profit commission",
    "reinsurer_margin": "reinsurer margin, reinsurer expenses, management expenses",
    "industry_trigger": "industry trigger, industry loss trigger",
    "losses_to_date": "losses to date, incurred to date, erosion to date",
}
"""Other headers for the terms, keyed by the names that `components/contracts/terms.py` declares."""

FIGURE_HEADERS = {
    "exhaustion": "exhaustion, exhaust, exit, detachment",
    "rate_on_line": "rol, rate on line, gross rol, gross rate on line, fot rol, final rol",
    "written_line": "written line, written, written share, our written line, authorised line, "
    "authorized line, authorised share, authorized share, auth, auth line, auth share",
    "cession": "cession, cession rate, ceded, ceded share, qs cession, quota share, qs, "
    "quota share cession",
    "order": "placed, placement, placed share, order, order hereon, broker order",
    "our_limit": "our limit, signed limit, share limit, our share limit, our exposure, "
    "signed exposure, our liability, our capacity, line size, our line size",
    "our_premium": "our premium, signed premium, share premium, our share premium, "
    "our deposit premium, our mdp, our signed premium, our gross premium",
    "minimum_premium": "minimum premium",
    "subject_premium": "subject premium, subject premium income, estimated subject premium, gnpi, "
    "egnpi, gnepi, ognpi, spi, snpi, estimated gnpi, epi, estimated premium income",
    "premium_rate": "rate, premium rate, adjustable rate, adjustment rate, rate on gnpi, "
    "rate on subject premium, rate on subject, taux",
}
"""Figures that are not terms, but from which a term follows or by which it can be checked."""

LOOSE_HEADERS = {
    "contract_id": "contract id, contract reference, contract number, contract code, layer id, "
    "layer reference, treaty id, treaty reference, treaty number, our reference, reference, "
    "reference number, uw reference, umr, policy number, policy reference, policy id, "
    "risk reference, slip reference, deal id, id, contract, treaty, contract name, treaty name, "
    "programme, programme name, deal, deal name, name, vertrag, traite, contrato",
    "layer": "layer, layer number, layer name, section, tranche, capa",
    "cedant": "client, client name, client id, client code, company, company name, insurer, "
    "insured, assured, account, account name, customer",
    "reinsurer": "reinsurer name, retrocessionaire, counterparty, security, market",
    "type": "form, class, basis, cover, coverage, structure, product, business type, cover basis, "
    "vertragsart, typ, tipo",
    "attachment": "underlying",
    "limit": "cover, coverage, capacity, size, width, liability, indemnity, principal, payout",
    "share": "line, part",
    "reinstatements": "reins, ri, ris, rp, ri terms",
    "commission": "provision",
    "period": "period, contract period, cover period, treaty period, term, dates",
    "inception": "from",
    "expiry": "to, until",
}
"""Headers that may name a term or be mere labels. Each list is in order of preference."""

_WHOLE_PREMIUM = "the premium for 100% of the layer, before deductions"
TWO_MEANINGS = {
    "aal, aggregate": {
        "aggregate_limit": "the most paid in a year",
        "aggregate_deductible": "an annual deductible",
    },
    "written premium, gross written premium, gwp, estimated premium, ceded premium, net premium": {
        "premium": _WHOLE_PREMIUM,
        "our_premium": "your share of that",
    },
    "exposure, ceded limit, placed limit": {
        "limit": "the limit for 100% of the layer",
        "our_limit": "your share of that",
    },
    "renewal, anniversary": {"inception": "the first day of cover", "expiry": "the last"},
    "region": {"regions": "the only region whose events are covered"},
    "deductions, total deductions": {
        "brokerage": "taken from reinstatement premium too",
        "commission": "taken from the premium alone",
    },
    "event number, event covered": {"nth_event": "the event with which cover starts"},
}
"""Ambiguous headers, each with the columns that it may be and what each would mean."""

TYPE_WORDS = {
    "xl": "xl, xol, xs, cxl, excess, excess loss, occurrence, per occurrence, occurrence xl, "
    "occurrence xol, per occurrence xl, per event, event xl, xs loss, schadenexzedent",
    "aggregate_xl": "aggregate, aggregate xl, aggregate xol, aggregate xs, aggregate excess, "
    "aggregate excess loss, aggregate stop loss, stop loss, axl, sl",
    "quota_share": "qs, q s, quota share, quota, quote, quote part, cuota parte",
    "ilw": "ilw, industry loss warranty",
    "cat_bond": "bond",
}
"""The market's words for each type of contract. 'Property', 'cat' and 'treaty' are ignored."""
