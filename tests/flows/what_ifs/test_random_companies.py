"""On random companies, each what-if that claims to be exact equals a full run."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import catdfa
from catdfa.components.company.adequacy import CapitalAdequacy
from catdfa.errors import Findings
from catdfa.flows.working_book import WorkingBook
from catdfa.inputs.model_file import table_file
from tests.flows.what_ifs.random_company import OUTWARD, random_company

pytestmark = pytest.mark.filterwarnings("ignore::catdfa.FindingWarning")

YEARS, COMPANIES, QUICK = 1000, 200, (0, 1, 4, 179)
SEEDS = [s if s in QUICK else pytest.param(s, marks=pytest.mark.slow) for s in range(COMPANIES)]


def same(expected):
    return pytest.approx(expected, rel=1e-7, abs=1e-6)


def figures(book):
    """Return a full run's expected profit and required surplus."""
    accounts = book.accounts
    adequacy = CapitalAdequacy(book.simulator.model.company, accounts.results, accounts.sample)
    return np.array([accounts.mean("operating_result"), adequacy.required.largest().value])


def joined(table, *rows):
    return pd.concat([table, pd.DataFrame(rows)], ignore_index=True)


def charge_by_loop(before, after):
    """Return what the covers at fixed prices would cost more, if each kept its multiple."""

    def means(book, name):
        ((_, c),), k = book.cessions(), book.programme.names.index(name)
        paid = c.premium[k] - c.commission[k] + c.reinstatement_premium[k]
        return book.accounts.sample.average(paid), book.accounts.sample.average(c.recovery[k])

    charge = 0.0
    for name in before.programme.covers.dropna(subset="premium")["contract_id"]:
        (paid, recovered), (now_paid, now_recovered) = means(before, name), means(after, name)
        charge += (
            paid / recovered * now_recovered if recovered else paid + now_recovered
        ) - now_paid
    return charge


def check_a_price(company, run, base, terms):
    retro, working = "cedant" not in terms, WorkingBook.in_memory(run)
    key, pricer = "retrocession" if retro else "contracts", working.pricer(0.1)
    layer = working.read(table_file(pd.DataFrame([terms]), "layer"), (), Findings(), outward=retro)

    def quote(**changes):
        return pricer.prices(replace(layer, contracts=layer.contracts.assign(**changes))).iloc[0]

    # A point of the desk's curve by share is a price at that share, and that equals a full run.
    sizes = pricer.line_sizes(layer)
    point = sizes.iloc[company.rng.integers(len(sizes))]
    first = quote(share=(share := point["share"]))
    after = company.rerun(YEARS, **{key: joined(company.tables[key], terms | {"share": share})})
    for own in (first, point):
        assert [own["expected_profit"], own["surplus_change"]] == same(
            figures(after) - figures(base)
        )
    assert point["value_added"] == same(first["value_added"])
    assert first["retrocession_charge"] == same(charge_by_loop(base, after))
    assert first["verdict"] == "unclear" or not first["at_step"]
    zeros = {
        "break_even_premium": "expected_profit",
        "target_premium": "value_added",
        "sustainable_premium": "sustainable_value_added",
    }
    for premium, zero in zeros.items():
        if first[premium] > 0:
            assert quote(share=share, premium=first[premium])[zero] == same(0), premium


def check_a_renewal(company, run):
    held, new = company.tables["contracts"], company.contract("Renewal")
    quote = catdfa.price(run, pd.DataFrame([new | {"replaces": "C0"}])).iloc[0]
    others = held[held["contract_id"] != "C0"]
    without, after = (company.rerun(YEARS, contracts=t) for t in (others, joined(others, new)))
    change = figures(after) - figures(without)
    assert [quote["expected_profit"], quote["surplus_change"]] == same(change)


def check_what_a_cover_saves(company, run, base):
    covers = company.tables["retrocession"]
    for row in (
        run.retrocession.sample(random_state=company.rng).to_dict("records") if len(covers) else ()
    ):
        others = covers[covers["contract_id"] != row["contract_id"]]
        change = figures(company.rerun(YEARS, retrocession=others)) - figures(base)
        assert [row["marginal_cost"], row["surplus_saved"]] == same(change)


def check_an_optimisation(company, run):
    def optimise(name, **options):
        best = catdfa.optimise(run, out=company.folder / name, points=1, direct=True, **options)
        return best, best.frontier.set_index("kind").loc["chosen"]

    best, chosen = optimise("best")
    paths = {key: company.folder / "best" / f"{key}.csv" for key in ("contracts", "retrocession")}
    tables = {key: pd.read_csv(path) for key, path in paths.items() if path.exists()}
    found = figures(company.rerun(YEARS, **tables))
    assert [chosen["expected_profit"], chosen["required_surplus"]] == same(found)
    if (limits := best.limits.query("kind == 'surplus'"))["binding"].any():
        _, more = optimise("more", surplus=1.1 * limits["allowed"].iloc[0])
        gain = more["expected_profit"] - chosen["expected_profit"]
        assert limits["cost"].sum() == same(max(gain, 0))


@pytest.mark.parametrize("seed", SEEDS)
def test_what_ifs_equal_full_runs(seed, tmp_path):
    company = random_company(seed, tmp_path)
    run, base = company.run(YEARS), company.rerun(YEARS)
    check_what_a_cover_saves(company, run, base)
    if seed % 2:
        kind = company.rng.choice(OUTWARD[:-1] if base.programme.aps else OUTWARD)
        check_a_price(
            company, run, base, company.cover("New", kind, 2 * company.rng.integers(4) + 1)
        )
    elif seed % 8:
        check_a_price(company, run, base, company.contract("New"))
    else:
        check_a_renewal(company, run)
    if seed % 9 == 2:
        check_an_optimisation(company, run)
