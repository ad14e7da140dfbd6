"""Read everything that a model names, and report all of its mistakes at once."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from catdfa.components.company.capital import constraints_for
from catdfa.components.company.industry_regions import check_industry_regions
from catdfa.components.company.investment import check_assets
from catdfa.components.company.zone_limits import zone_limit_scopes
from catdfa.components.contracts.event_zones import has_undivided_industry_losses
from catdfa.components.contracts.resolved import pays_on_industry_loss
from catdfa.components.retrocession.subjects import conditions
from catdfa.errors import Code, Findings
from catdfa.inputs import entities
from catdfa.inputs.contracts import book_checks, line_checks, renewals
from catdfa.inputs.contracts.losses_to_date import (
    LOSSES_TO_DATE,
    SIDES,
    read_losses_to_date,
    with_losses_to_date,
)
from catdfa.inputs.contracts.market import report_labels
from catdfa.inputs.contracts.oed_perils import resolve_peril_codes
from catdfa.inputs.contracts.read import read_contracts
from catdfa.inputs.contracts.scale_checks import warn_of_scales
from catdfa.inputs.contracts.sheet import ContractTable, no_retrocession, whole_losses
from catdfa.inputs.contracts.subjects import read_subjects
from catdfa.inputs.economy import read_economy
from catdfa.inputs.losses.catalogue import filled_in
from catdfa.inputs.losses.reading import read_loss_tables
from catdfa.inputs.model_file import ModelFile
from catdfa.inputs.model_settings import Model
from catdfa.inputs.reader import Sheet
from catdfa.inputs.readings import read_small_table
from catdfa.inputs.side_tables import NAMED_EVENTS, OTHER_BUSINESS, named_events, other_business
from catdfa.inputs.table_options import ReadOptions, TableFile
from catdfa.inputs.triangles import with_fitted_classes
from catdfa.inputs.validated import Inputs, term_context
from catdfa.scenarios.catastrophe.adjustments import falls_on_any_day
from catdfa.scenarios.catastrophe.catalogue import Catalogue
from catdfa.scenarios.economy.paths import Economy, generate_economy


def read_inputs(source: ModelFile, like: Inputs | None = None) -> Inputs:
    """Read and check a model's inputs, reusing the loss tables of ``like`` if they still hold."""
    findings = Findings()
    model, triangles = with_fitted_classes(source, findings)
    inward = _contracts(source, model.book.contracts, findings, outward=False)
    outward = _contracts(source, model.book.retrocession, findings, outward=True)
    books = [table for table in (inward, outward) if table is not None]
    model = model.model_copy(update={"as_of": book_checks.default_date(books, model, findings)})
    sheets = [*(table.sheet for table in books), *triangles]
    # catdfa writes this table, so the [files] options for the user's own must not apply to it.
    plain = replace(source, model=model.model_copy(update={"files": ReadOptions()}))
    if (sheet := _sheet(plain, model.book.losses_to_date, findings, *LOSSES_TO_DATE)) is not None:
        sheets.append(sheet)
        if not findings.problems:
            inward, outward = _after_losses(inward, outward, sheet, model)
            books = [table for table in (inward, outward) if table is not None]

    losses = read_loss_tables(source, model, None if like is None else like.loss_reading)
    findings.put_first(losses.findings)
    catalogue, cedants = losses.catalogue, losses.cedants
    if inward is not None and losses.complete:
        book_checks.check_cedants(inward, cedants, "catastrophe.losses")
    contracts = whole_losses(cedants, model.currency) if inward is None else inward.frame
    if inward is not None or model.book.contracts is None:
        model = entities.with_subjects(model, contracts, findings)
        if outward is not None:
            read_subjects(outward, contracts)
            entities.read_parties(outward, model, contracts)
    elif outward is not None:
        outward.frame["subject"] = ""  # subjects cannot be checked without contracts
    subjects = set() if outward is None else set(outward.frame["subject"])
    subjects |= {own.subject or "" for own in model.entities}
    used = [*model.book.only, *model.book.without, *(n for s in subjects for n in conditions(s))]
    for table in books:
        report_labels(table.sheet, () if table.outward else used)
        book_checks.check_contract_currencies(table, model)
        if catalogue is not None:
            _check_against(table, model, catalogue.events, contracts)

    other = named = None
    if (sheet := _sheet(source, model.book.other_business, findings, *OTHER_BUSINESS)) is not None:
        sheets.append(sheet)
        other = other_business(sheet)
    sheet = _sheet(source, model.catastrophe.named_events, findings, *NAMED_EVENTS)
    if sheet is not None and catalogue is not None:
        sheets.append(sheet)
        named = named_events(sheet, catalogue.events)
    economy = _economy(source, findings, sheets)
    companies = [model.company, *model.entity_companies]
    with findings.collecting():
        held = [holding for own in companies for holding in own.assets]
        check_assets(
            [*held, *(each for own in companies for each in own.classes)], list(model.spot)
        )
    if catalogue is not None:
        with findings.collecting():
            for company in companies:
                constraints_for(company, catalogue.years)
    covers = no_retrocession() if outward is None else outward.frame
    if catalogue is not None and not findings.problems:
        context = term_context(model, catalogue.events)
        with findings.collecting():
            check_industry_regions(model.industry, catalogue.events, context)
        for limit in dict.fromkeys(x for own in companies for x in own.zone_limits):
            with findings.collecting():
                zone_limit_scopes(limit, context)
        thresholds = line_checks.line_thresholds(source, covers, context, economy, findings)
        _warn_of_mismatches(contracts, catalogue, model, findings)
        warn_of_scales(contracts, books, catalogue.losses, catalogue.events, model)
        contracts = book_checks.subset(contracts, model, findings)
        model = entities.with_shared_totals(model, contracts, findings)
        if outward is not None:
            book_checks.check_subject_premium(outward, _premium(contracts, model))
    findings.raise_problems()

    assert catalogue is not None
    files = [*losses.hashes, *(sheet.name for sheet in sheets)]
    later = [sheet.name for sheet in (*triangles, *(t.sheet for t in books if t.outward))]
    return Inputs(
        source=replace(source, model=filled_in(catalogue, model)),
        events=catalogue.events,
        losses=catalogue.losses,
        occurrences=catalogue.occurrences,
        contracts=contracts,
        retrocession=covers,
        other_business=other,
        named_events=named,
        economy=economy,
        loss_reading=losses,
        hashes=losses.hashes | {sheet.name: sheet.sha256 for sheet in sheets},
        findings=findings,
        line_thresholds=thresholds,
        year_plan=catalogue.year_plan,
        later_files=tuple(name for name in later if files.count(name) == later.count(name)),
    )


def _after_losses(
    inward: ContractTable | None, outward: ContractTable | None, sheet: Sheet, model: Model
) -> list[ContractTable | None]:
    """Return the inward and outward tables, with the losses to date that the sheet gives."""
    rows, tables = read_losses_to_date(sheet, model.as_of), []
    for side, table in zip(SIDES, (inward, outward), strict=True):
        own = rows[rows["side"] == side]
        if table is None and len(own):
            sheet.report(Code.unused_input, f"its {side} rows are ignored, as the model has none")
        tables.append(None if table is None else with_losses_to_date(table, own, sheet))
    return tables


def _check_against(
    table: ContractTable,
    model: Model,
    events: pd.DataFrame,
    contracts: pd.DataFrame,
    together: bool = True,
) -> None:
    context = term_context(model, events)
    resolve_peril_codes(table, {peril for peril, _ in context.zones})
    book_checks.check_scopes(table, context, "industry_loss" in events)
    renewals.check_dates(table, context, falls_on_any_day(events, model))
    sound = not any(problem.file == table.sheet.name for problem in table.sheet.findings.problems)
    if table.outward and together and sound:
        book_checks.check_programme(table, contracts, context, model)
    if has_undivided_industry_losses(events):
        table.report(
            Code.doubtful_regions,
            pays_on_industry_loss(table.frame) & (table.frame["regions"] != "").to_numpy(),
            "regions",
            "it sees all of an event's industry loss in the event's main region; to share that "
            "out, give the events table a row for each region that an event strikes",
        )


def _premium(contracts: pd.DataFrame, model: Model) -> float:
    return float(contracts["premium"] @ contracts["share"]) + sum(
        line.premium for line in model.lines
    )


def read_further_contracts(
    inputs: Inputs,
    file: TableFile,
    findings: Findings,
    *,
    outward: bool,
    together: bool = True,
    whole_terms: bool = False,
) -> ContractTable | None:
    """Read more contracts for known inputs. Covers bought ``together`` must not contradict.

    With ``whole_terms``, each is modelled for one whole term, whatever the model's basis.
    """
    table = read_contracts(file, inputs.model.currency, findings, outward=outward)
    if table is not None:
        report_labels(
            table.sheet, list((inputs.retrocession if outward else inputs.contracts).columns)
        )
        if whole_terms:
            table.frame.loc[:, "term_basis"] = "whole"
        book_checks.check_contract_currencies(table, inputs.model)
        if outward:
            read_subjects(table, inputs.contracts)
            held = None if together else inputs.retrocession
            entities.read_parties(table, inputs.model, inputs.contracts, held)
        else:
            entities.check_writers(table, inputs.model)
        _check_against(table, inputs.model, inputs.events, inputs.contracts, together)
        if outward:
            book_checks.check_subject_premium(table, _premium(inputs.contracts, inputs.model))
        if outward and inputs.model.lines and not findings.problems:
            line_checks.check_thresholds(table, inputs)
    return table


def _contracts(
    source: ModelFile, key: TableFile | None, findings: Findings, *, outward: bool
) -> ContractTable | None:
    file = source.locate_one(key, findings)
    if file is None:
        return None
    table = read_contracts(file, source.model.currency, findings, outward=outward)
    if table is not None and table.frame.empty and not outward:
        table.sheet.refuse("has no contracts; add them, or remove book.contracts")
    return table


def _sheet(
    source: ModelFile, key: TableFile | None, findings: Findings, *columns: str
) -> Sheet | None:
    file = source.locate_one(key, findings)
    return None if file is None else read_small_table(file, findings, columns)


def _economy(source: ModelFile, findings: Findings, sheets: list[Sheet]) -> Economy:
    settings, spot = source.model.economy, source.model.spot
    if settings is not None and settings.file is None:
        with findings.collecting():
            return generate_economy(
                settings, spot, source.model.seed, mirrored=source.model.mirrors_economy
            )
    elif settings is not None:
        file = source.locate_one(settings.file, findings)
        if file is not None and (found := read_economy(file, spot, findings)):
            sheets.append(found[1])
            return found[0]
    return Economy.flat(spot)


def _warn_of_mismatches(
    contracts: pd.DataFrame, catalogue: Catalogue, model: Model, findings: Findings
) -> None:
    losses = catalogue.losses
    if idle := sorted(set(losses["cedant"].cat.categories) - set(contracts["cedant"])):
        findings.add(
            Code.unmatched_names,
            f"{len(idle):,} of the cedants ({idle[0]} first) have losses but no contract",
        )
    year_table = catalogue.occurrences is not None and model.catastrophe.occurrences is None
    if year_table and pays_on_industry_loss(contracts).any():
        findings.add(
            Code.missing_industry_loss,
            "an ilw or index bond sees only the occurrences in the year tables; one that costs "
            "no cedant anything needs a row with a loss of 0",
        )
