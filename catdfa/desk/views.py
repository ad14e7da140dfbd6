"""Build the API's answers about the run, the basket and a quote."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from catdfa.analysis.tables.contracts import labels
from catdfa.components.contracts.change import Candidates
from catdfa.components.contracts.term_tables import default_in_words
from catdfa.components.contracts.terms import TERMS
from catdfa.components.retrocession.subjects import conditions
from catdfa.desk import answers
from catdfa.desk.answers import Row, rows_of
from catdfa.desk.applied_basket import AppliedBasket
from catdfa.desk.basket import MAX_LAYERS, MAX_UPLOAD_BYTES, Basket, deal_number
from catdfa.desk.reading import Terms, terms_of
from catdfa.estimates import NOISE_ERRORS
from catdfa.flows.export_warnings import export_warnings
from catdfa.flows.working_book import WorkingBook
from catdfa.inputs.contracts.labels import APS_ONLY
from catdfa.reports.labels import LABELS, label
from catdfa.reports.units import MONEY_DECIMALS, MONEY_MULTIPLES, place, shown_return
from catdfa.storage.run import Run, findings_of
from catdfa.storage.schema import TABLES

_STATED = ("contract_id", "cedant", "type", "currency", "attachment", "limit", "share", "replaces")
MAIN_TERMS = (*_STATED, "quoted_premium", "rate_on_line")
_AMOUNTS = (
    "premium", "gross_loss", "ceded_premium", "net_loss", "expected_operating_result",
    "surplus_employed", "excess_surplus",
)  # fmt: skip
DISPLAY = answers.Display(
    amounts={n: label(f"expected_{n}" if n.endswith("_loss") else n) for n in _AMOUNTS},
    ratios={name: label(name) for name in ("return_on_surplus_employed", "ruin_probability")},
    labels=LABELS,
    headers={
        table: {column.name: column.header for column in TABLES[table].declared}
        for table in ("contracts", "retrocession")
    },
    money_multiples=list(MONEY_MULTIPLES),
    money_decimals=list(MONEY_DECIMALS),
    noise_errors=NOISE_ERRORS,
)


def run_book(run: Run, working: WorkingBook, desk_id: str) -> answers.RunBook:
    inputs, contracts = working.inputs, _contracts(run)
    as_of = inputs.model.as_of
    return answers.RunBook(
        name=run.name,
        fingerprint=run.manifest["fingerprint"],
        desk_id=desk_id,
        currency=run.currency,
        currencies=list(inputs.model.spot),
        years=inputs.years,
        as_of=as_of.isoformat() if as_of else None,
        cedants=_cedants(working),
        contracts=rows_of(contracts),
        entity_columns={
            "write": sorted(
                {c for e in inputs.model.entities for c in conditions(e.subject or "")} - {"cedant"}
            ),
            "buy": ["buyer", "reinsurer"] if inputs.model.entities else [],
        },
        labels=[name for name in labels(inputs.contracts) if name in contracts],
        covers=rows_of(run.table("retrocession")) if "retrocession" in run.tables else [],
        terms=_terms(),
        max_layers=MAX_LAYERS,
        max_upload_bytes=MAX_UPLOAD_BYTES,
        display=DISPLAY,
        findings=list(findings_of(run)),
        export_warnings=export_warnings(inputs.model),
    )


def currency_of(losses: pd.DataFrame, company: str) -> str:
    """Return the currency of a cedant's first loss row, or the company's if it names none."""
    return str(losses["currency"].iloc[0]) if "currency" in losses and len(losses) else company


def _contracts(run: Run) -> pd.DataFrame:
    """Return the run's contracts with their allocated surplus and, if that is over 0, return."""
    if "contracts" not in run.tables:
        return pd.DataFrame()
    contracts = run.table("contracts")
    surplus = pd.Series(np.nan, contracts.index)
    if "allocation" in run.tables:
        own = run.table("allocation").query("by == 'contract' and kind == 'contract'")
        surplus = contracts["contract_id"].map(own.set_index("name")["allocated_surplus"])
        surplus = surplus.astype(float)  # also when there are no contracts
    return contracts.assign(
        allocated_surplus=surplus,
        return_on_allocated_surplus=contracts["expected_profit"] / surplus.where(surplus > 0),
    )


def _cedants(working: WorkingBook) -> list[answers.Cedant]:
    inputs = working.inputs
    written = inputs.contracts.groupby("cedant")["currency"].first().to_dict()
    return [
        answers.Cedant(
            name=name,
            currency=written.get(name)
            or currency_of(working.losses_of([name]), inputs.model.currency),
        )
        for name in inputs.cedants
    ]


def _terms() -> list[answers.TermColumn]:
    declared = [
        answers.TermColumn(
            name=term.name,
            description=term.description.replace("`", ""),
            default=default_in_words(term).replace("`", ""),
            inward=term.inward,
            outward=term.outward,
        )
        for term in TERMS.values()
    ]
    aps = {
        "description": "A term of an APS treaty",
        "default": "",
        "inward": False,
        "outward": True,
    }
    return declared + [
        answers.TermColumn.model_validate({"name": name, **aps}) for name in APS_ONLY
    ]


def basket_view(
    basket: Basket, before: AppliedBasket, after: AppliedBasket, folder: str
) -> answers.BasketView:
    old, new = before.position.measures, after.position.measures
    effect = before.working.pricer(0.1).margin.effect(after.working.book.accounts.results)
    change = {name: new[name] - old[name] for name in old if not name.endswith("_se")}
    return answers.BasketView(
        revision=basket.revision,
        folder=folder,
        deals=[_deal(basket, key, after) for key in basket.deals],
        shares=_shares(basket, before, after),
        last_changes={k: answers.Stamped(**basket.stamps[k]._asdict()) for k in basket.entries},
        uploads=list(basket.uploads.values()),
        replaced_contracts=sorted(after.pencilled[False].gone),
        replaced_covers=sorted(after.pencilled[True].gone),
        before=_position(before, before),
        after=_position(after, before),
        change=change
        | {name: effect[name] for name in ("expected_profit_se", "surplus_change_se")},
    )


def _position(book: AppliedBasket, run: AppliedBasket) -> answers.BookPosition:
    position, old = book.position, run.position
    required = position.constraints["required_surplus"] - old.constraints["required_surplus"]
    zone_loss = position.zones["loss"] - old.zones["loss"]
    return answers.BookPosition(
        measures=dict(position.measures),
        constraints=rows_of(position.constraints.assign(change=required)),
        zones=rows_of(
            position.zones.assign(change=zone_loss, label=position.zones["zone"].map(place))
        ),
        findings=position.findings,
    )


def _about(basket: Basket, key: str, after: AppliedBasket) -> dict[str, Any]:
    """Return the fields that a deal and a new share have in common."""
    review = after.reviews.get(key)
    return {
        "item": key,
        "status": basket.entries[key].status,
        "carried": review and answers.Carried(**review._asdict()),
    }


def _deal(basket: Basket, key: str, after: AppliedBasket) -> answers.PencilledDeal:
    layers = after.readings[key].layers if key in after.readings else []
    return answers.PencilledDeal(
        number=deal_number(key),
        deal=basket.deals[key],
        layers=list(map(_main_terms, layers)),
        problems=list(after.problems.get(key, ())),
        findings=after.findings.get(key, []),
        **_about(basket, key, after),
    )


def _shares(
    basket: Basket, before: AppliedBasket, after: AppliedBasket
) -> list[answers.PencilledShare]:
    book = before.working.book
    held = {
        (name, retro): share
        for retro, table in ((False, book.contracts), (True, book.covers))
        for name, share in zip(table["contract_id"].tolist(), table["share"].tolist(), strict=True)
    }
    return [
        answers.PencilledShare(
            **change.model_dump(),
            **_about(basket, key, after),
            share_before=held.get((change.contract_id, change.retro)),
            problem=after.problems[key][0].message if key in after.problems else None,
        )
        for key, change in basket.shares.items()
    ]


def price_rows(prices: pd.DataFrame, candidates: Candidates) -> list[Row]:
    """Return the rows of prices, with each layer's main terms and the return to show."""
    returns = prices[["return_on_surplus", "marginal_surplus", "marginal_surplus_se"]].to_numpy()
    shown = [shown_return(*row, retro=candidates.outward) for row in returns]
    rows = rows_of(prices.assign(shown_return=shown))
    for row, terms in zip(rows, map(_main_terms, terms_of(candidates.contracts)), strict=False):
        row |= {name: value for name, value in terms.items() if name not in row}
        limit, target = terms["limit"], row["target_premium"]
        if isinstance(limit, float) and isinstance(target, float) and pd.notna(row["rate_on_line"]):
            row["target_rate_on_line"] = target / limit
    return rows


def _main_terms(layer: Terms) -> Row:
    """Return a layer's main terms, its ``quoted_premium`` for 100% and its ``rate_on_line``."""
    premium, limit = layer["premium"], layer["limit"]
    is_layer = 0 < limit < math.inf and layer["type"] not in ("quota_share", "aps")
    stated = {name: layer[name] for name in _STATED if name in layer}
    return stated | {
        "quoted_premium": premium,
        "rate_on_line": premium / limit if is_layer else math.nan,
    }
