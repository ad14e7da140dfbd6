"""Results depend on the model and seed, and on nothing else."""

import numpy as np
import pandas as pd
import pytest

import catdfa
from catdfa.flows.run import load


def assert_same_tables(one, other):
    assert one.tables == other.tables
    for name in one.tables:
        pd.testing.assert_frame_equal(
            one.table(name), other.table(name), check_exact=True, obj=name
        )


@pytest.fixture
def tables():
    rng = np.random.default_rng(5)
    events = pd.DataFrame(
        {"event_id": np.arange(200), "rate": 0.02, "industry_loss": rng.integers(1, 40, 200) * 100}
    )
    losses = pd.concat(
        events[["event_id"]]
        .sample(150, random_state=rng)
        .assign(cedant=name, mean_loss=rng.gamma(1, 30, 150))
        for name in ("Beta", "Alpha")
    ).assign(sd_independent=6, sd_correlated=4, exposure=900)
    contracts = pd.DataFrame(
        {
            "contract_id": ["A", "B", "C"],
            "cedant": ["Beta", "Alpha", "Beta"],
            "attachment": [40, 30, 5],
        }
    ).assign(type="xl", limit=25, premium=[3.1, 0.7, 11.3], reinstatements=1)
    return {"events": events, "losses": losses, "contracts": contracts}


def test_a_contracts_losses_do_not_depend_on_the_rest_of_the_book(write_model, tables):
    def annual_losses(workers=1, **changes):
        folder = write_model("years = 6000", **(tables | changes))
        run = catdfa.run(folder, out=folder / "run", direct=True, workers=workers)
        return run.payments.query("contract_id == 'A'").groupby("year")["loss"].sum()

    alone = annual_losses(
        contracts=tables["contracts"][:1], losses=tables["losses"].query("cedant == 'Beta'")
    )
    shuffled = {name: table.sample(frac=1, random_state=2) for name, table in tables.items()}
    assert len(alone) > 1000
    for other in (annual_losses(), annual_losses(**shuffled), annual_losses(workers=4)):
        pd.testing.assert_series_equal(alone, other, check_exact=True)


def test_row_order_changes_no_year(run_model, tables):
    del tables["events"]["industry_loss"]
    shuffled = {name: table.sample(frac=1, random_state=2) for name, table in tables.items()}
    one, other = run_model("years = 500", **tables), run_model("years = 500", **shuffled)
    pd.testing.assert_frame_equal(one.years, other.years, check_exact=True)


def test_more_years_extend_a_run_and_a_seed_changes_it(run_model, tables):
    short, long = (run_model(f"years = {years}", **tables).years for years in (300, 2700))
    pd.testing.assert_frame_equal(short, long[:300].assign(weight=1 / 300), check_exact=True)
    reseeded = run_model("years = 300\nseed = 2", **tables).years
    assert (reseeded["gross_loss"] != short["gross_loss"]).mean() > 0.9


@pytest.mark.slow
def test_ordering_by_the_book_keeps_the_mean(run_model, tables):
    runs = [run_model(f"catastrophe.order_by = '{by}'", **tables) for by in ("industry", "book")]
    assert not runs[0].years.equals(runs[1].years)
    means = [run.years["gross_loss"].mean() for run in runs]
    assert means[0] == pytest.approx(means[1], rel=0.015)


@pytest.mark.parametrize(
    "options",
    [{"direct": True, "workers": 1, "chunks": 1}, {"workers": 2, "chunks": 5}],
    ids=["direct", "flow"],
)
def test_the_flow_and_any_sharing_give_the_same_tables(
    example_model, example_run, tmp_path, options
):
    assert_same_tables(example_run, catdfa.run(example_model, out=tmp_path, years=3000, **options))


def test_a_loss_file_renamed_to_another_cedant_is_another_input(write_model):
    """The fingerprint decides whether an unfinished run may be resumed."""
    losses = "event_id,rate,loss\n1,1,5\n"
    first, moved, renamed = (
        load(write_model("name = 'Re'\ncatastrophe.losses = '*.csv'", **{cedant: losses}))
        for cedant in ("acme", "acme", "zenith")
    )
    assert first.fingerprint == moved.fingerprint != renamed.fingerprint
