import io

import numpy as np
import pandas as pd
import pytest

import catdfa
from catdfa.analysis.simulated_years import sample_of
from catdfa.analysis.simulator import Simulator
from catdfa.flows.run import load

HEADER = "event_id,cedant,peril,rate,loss\n"
TABLES = {
    "a": HEADER + "1,Acme,wind,0.5,10\n2,Acme,quake,0.1,1000\n",
    "b": HEADER + "1,Acme,wind,2,100\n2,Acme,quake,0.3,10000\n",
    "given": pd.DataFrame(
        {"year": range(1, 201, 2), "event_id": range(100), "cedant": "Acme", "peril": "wind"}
    ).assign(loss=np.random.default_rng(1).permutation(100) + 0.5),
}


def views(*entries):
    """Each entry is a table, a weight, a peril and any further keys."""
    return "".join(
        f'[[catastrophe.views]]\nname = "{table} {peril}"\nlosses = "{table}.csv"\n'
        f'weight = {weight}\nperils = "{peril}"\n{"".join(more)}\n'
        for table, weight, peril, *more in entries
    )


BY_PERIL = views(("a", 0.7, "wind"), ("b", 0.3, "wind"), ("a", 0.5, "quake"), ("b", 0.5, "quake"))


def simulate(model, **keys):
    simulator = Simulator(load(model, set=keys))
    return simulator, simulator.simulate(np.arange(1, simulator.inputs.years + 1))


@pytest.mark.parametrize("sampling", ["stratified", "tail"])
def test_one_view_serves_a_year_and_scopes_are_independent(write_model, sampling):
    simulator, block = simulate(
        write_model(f'catastrophe.sampling = "{sampling}"\n{BY_PERIL}', **TABLES)
    )
    drawn, sample = block.catastrophes, sample_of(block.annual)
    view = simulator.inputs.events["view"].to_numpy()[drawn.event]
    has = {number: drawn.annual_total((view == number) * 1.0) > 0 for number in range(1, 5)}
    assert not (has[1] & has[2]).any()
    assert not (has[3] & has[4]).any()
    chance = {1: 0.7 * -np.expm1(-0.5), 2: 0.3 * -np.expm1(-2), 4: 0.5 * -np.expm1(-0.3)}
    for number, expected in chance.items():
        assert sample.average(has[number]) == pytest.approx(expected, abs=0.007)
    assert sample.average(has[2] & has[4]) == pytest.approx(chance[2] * chance[4], abs=0.004)
    mean = 0.7 * 5 + 0.3 * 200 + 0.5 * 100 + 0.5 * 3000
    assert sample.average(block.annual["gross_loss"]) == pytest.approx(mean, rel=0.005)
    some = np.array([5, 1234, 40_000])
    alone = Simulator(simulator.inputs).catastrophes.select(some)
    np.testing.assert_array_equal(alone.event, drawn.select(some).event)


def test_a_view_of_given_years_uses_each_equally_and_states_their_error(write_model):
    model = write_model(views(("given", 0.6, "wind", "years = 200"), ("a", 0.4, "wind")), **TABLES)
    simulator, block = simulate(model)
    served = simulator.catastrophes.groups.served_by(1)
    losses = block.annual["gross_loss"][served]
    assert served.mean() == 0.6
    assert len(set(np.unique(losses[losses > 0], return_counts=True)[1])) == 1
    assert losses.mean() == pytest.approx(25)
    assert any("only repeat its worst" in warning for warning in simulator.inputs.warnings)
    errors = []
    for seed in range(8):
        simulator, block = simulate(model, seed=seed, years=2000)
        served = simulator.catastrophes.groups.served_by(1)
        errors.append(
            sample_of(block.annual).of(served).mean(block.annual["gross_loss"][served]).se
        )
    assert np.mean(errors) == pytest.approx(losses.std() / np.sqrt(200), rel=0.25)


def test_a_views_weighted_years_come_in_proportion(write_model):
    table = "year,weight,loss\n1,0.5,10\n2,0.4,50\n3,0.1,200\n"
    _, block = simulate(write_model(views(("w", 1, "wind")), w=table))
    assert block.annual["gross_loss"].mean() == pytest.approx(45, rel=1e-3)


def test_year_tables_and_event_tables_of_different_perils_make_one_model(write_model):
    quakes = HEADER + "1,Acme,quake,0.5,1000\n"
    settings = 'years = 200\ncatastrophe.losses = ["given.csv", "quakes.csv"]'
    _, block = simulate(write_model(settings, quakes=quakes, **TABLES))
    count, wind = np.divmod(block.annual["gross_loss"], 1000)
    np.testing.assert_array_equal(wind[::2], TABLES["given"]["loss"])
    assert count.mean() == pytest.approx(0.5, abs=0.05)


def test_views_replace_the_models_own_tables_in_their_scope(write_model):
    model = write_model(views(("b", 1, "wind")), losses=TABLES["a"], **TABLES)
    events = load(model).events
    assert dict(zip(events["peril"], events["rate"], strict=True)) == {"quake": 0.1, "wind": 2}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            views(("a", 0.7, "wind"), ("b", 0.4, "wind")),
            r"\(a wind 0.7, b wind 0.4\) add up to 1.1",
        ),
        (views(("a", 0.7, "wind"), ("b", 0.3, "quake")), "add up to 0.7"),
        (views(("a", 1, "wind"), ("b", 1, "wind", 'regions = "uk"')), "overlap"),
        (views(("a", 0.5, "wind"), ("a", 0.5, "wind")), "is taken"),
        (views(("a", 1, "flood")), "no event has the peril 'flood'"),
        (views(("given", 1, "wind")), "years = N in its view"),
        (views(("a", 1, "wind", "years = 10")), "years is for given years"),
        ("catastrophe.frequency = [{}]\n" + BY_PERIL, "blended separately"),
        ('years = 200\ncatastrophe.losses = ["given.csv", "a.csv"]', "perils of its own"),
    ],
)
def test_mistakes_are_refused_with_their_cause(write_model, settings, message):
    with pytest.raises(catdfa.InputError, match=message):
        load(write_model(settings, **TABLES))


@pytest.mark.parametrize(
    ("settings", "other", "warning"),
    [
        ('catastrophe.losses = ["a.csv", "o.csv"]', "7,Acme,wind,1,5", "two vendors' views"),
        ('catastrophe.losses = ["a.csv", "o.csv"]', "7,Acme,flood,1,5", None),
        ('catastrophe.losses = ["a.csv", "o.csv"]', "7,Beta,wind,1,5", None),
        (views(("a", 0.5, "wind"), ("o", 0.5, "wind")), "7,Acme,wind,1,5", None),
        (views(("a", 0.5, "wind"), ("o", 0.5, "wind")), "7,ACME Ltd,wind,1,5", "no losses of"),
    ],
)
def test_tables_that_do_not_match_get_a_warning(write_model, settings, other, warning):
    found = load(write_model(settings, o=HEADER + other, **TABLES)).warnings
    assert warning in found[0] if warning else not found


@pytest.mark.parametrize("is_one_table", [False, True])
def test_two_vendors_year_tables_get_a_warning_though_ids_coincide(write_model, is_one_table):
    table = TABLES["given"]
    first, second = table, table.assign(year=table["year"] + 1)
    if is_one_table:
        first, second = table[:50], table[50:]
    settings = 'years = 200\ncatastrophe.losses = ["first.csv", "second.csv"]'
    found = load(write_model(settings, first=first, second=second)).warnings
    assert any("two vendors' views" in warning for warning in found) != is_one_table


@pytest.mark.parametrize(
    ("other", "warning"),
    [
        ("peril,region\nAcme,wind,uk\nAcme,quake,jp\nBeta,wind,uk\nBeta,wind,fr", None),
        ("peril,region\nAcme,wind,uk\nBeta,wind,fr", "no losses from quake in jp"),
        ("peril,region\nAcme,wind,uk\nAcme,quake,jp\nBeta,wind,uk", "no losses from wind in fr"),
        ("peril,region\nAcme,quake,jp\nBeta,wind,uk\nBeta,wind,fr", "no losses of Acme from wind"),
        ("peril\nAcme,wind\nAcme,quake\nBeta,wind", "names no region"),
        ("region\nAcme,uk\nAcme,jp\nBeta,fr", "names no peril"),
    ],
)
def test_a_view_that_lacks_a_peril_or_region_gets_a_warning(write_model, other, warning):
    def table(text):
        rows = pd.read_csv(io.StringIO("cedant," + text))
        return rows.assign(event_id=rows.index + 1, rate=0.1, loss=5)

    full = table("peril,region\nAcme,wind,uk\nAcme,quake,jp\nBeta,wind,fr\nBeta,wind,uk")
    settings = "".join(
        f'[[catastrophe.views]]\nname = "{name}"\nweight = 0.5\nlosses = "{name}.csv"\n'
        for name in ("full", "other")
    )
    found = load(write_model(settings, full=full, other=table(other))).warnings
    assert [warning in text and "view other" in text for text in found] == [True] * bool(warning)


def test_a_blend_is_run_reported_and_priced(run_model, cli, tmp_path):
    layer = "contract_id,cedant,type,attachment,limit,premium,reinstatements\n"
    run = run_model(
        'years = 2000\ncatastrophe.sampling = "tail"\n' + BY_PERIL,
        contracts=layer + "A,Acme,quota_share,,,2500,",
        named_events="event_id,name\n2,Big one",
        **TABLES,
    )
    table = run.views.set_index("view")
    expected = {"blend": 1613.5, "a quake": 163.5, "b quake": 3063.5}
    for name, mean in expected.items():
        assert table["expected_gross_loss"][name] == pytest.approx(mean, rel=0.04)
    assert table["surplus_employed"]["blend"] == run.headlines()["surplus_employed"]
    assert run.named_events["name"].tolist() == ["Big one (a quake)", "Big one (b quake)"]
    shown = cli("show", run.path)[1]
    assert "under each view" in shown
    assert "Effective" in shown

    (tmp_path / "offer.csv").write_text(layer + "N,Acme,xl,5000,5000,1000,9")
    price = catdfa.price(run, tmp_path / "offer.csv")
    assert price["expected_loss"][0] == pytest.approx(0.5 * 0.3 * 5000, rel=0.04)
