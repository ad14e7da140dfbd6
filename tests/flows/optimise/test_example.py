"""The example's optimised tables, run afresh."""

import pytest

import catdfa


def rerun(model, best, out, **options):
    keys = {f"book.{key}": f"{best.path}/{key}.csv" for key in ("contracts", "retrocession")}
    return catdfa.run(model, set=keys | options.pop("set", {}), out=out, direct=True, **options)


@pytest.mark.slow
def test_tables_with_candidates_give_the_same_figures_when_run(
    example_model, example_run, optimise, tmp_path
):
    best = optimise(
        example_run,
        candidates=example_model / "candidates.csv",
        retro_candidates=example_model / "retro_candidates.csv",
        losses=example_model / "new_cedant.csv",
        step=0.0005,
        holdout=0.3,
    )
    assert best.shares.query("offered and not retro")["share"].any()
    losses = {"catastrophe.losses": ["losses/*.csv", "new_cedant.csv"]}
    again = rerun(example_model, best, tmp_path / "again", years=3000, set=losses)
    chosen, figures = best.frontier.set_index("kind").loc["chosen"], again.headlines()
    assert figures["expected_operating_result"] == pytest.approx(chosen["expected_profit"])
    assert figures["surplus_employed"] == pytest.approx(chosen["required_surplus"])
    assert chosen["required_surplus"] <= example_run.headlines()["surplus_employed"] * (1 + 1e-9)


@pytest.mark.slow
def test_on_another_seed_it_keeps_its_constraints_and_earns_more(example_model, optimise, tmp_path):
    today = catdfa.run(example_model, out=tmp_path / "today", direct=True)
    best = optimise(today, holdout=0.3)
    fresh = rerun(example_model, best, tmp_path / "fresh", seed=2)
    chosen = best.frontier.set_index("kind").loc["chosen"]
    error = (fresh.capital["required_surplus_se"] ** 2 + chosen["required_surplus_se"] ** 2) ** 0.5
    limit = today.headlines()["surplus_employed"]
    assert (fresh.capital["required_surplus"] <= limit + 2 * error).all()
    gain = fresh.headlines()["expected_operating_result"] - best.frontier["expected_profit"][0]
    assert gain == pytest.approx(chosen["gain"], abs=4 * chosen["expected_profit_se"])
    assert gain > 20 * chosen["expected_profit_se"]
