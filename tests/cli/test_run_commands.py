import pandas as pd
import pytest

LOSSES = "event_id,cedant,rate,loss\n1,[red]A,0.5,40\n2,[red]A,0.1,300\n"
CONTRACTS = "contract_id,type,attachment,limit,premium,reinstatements,desk\n"


@pytest.fixture
def model(write_model):
    return write_model(
        "name = '[bold]Re'\nyears = 1000\ncompany.surplus = 5",
        losses=LOSSES,
        contracts=CONTRACTS + "[blue]1,xl,20,100,30,,\x1b[2JDesk\n",
    )


def test_run_prints_the_answer_and_show_repeats_it(cli, model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code, printed = cli("run", model, "--direct", "--seed", 3)
    (folder,) = (tmp_path / "runs").iterdir()
    required = pd.read_parquet(folder / "capital.parquet")["required_surplus"].max()
    assert code == 0 and "[bold]Re: 1,000 versions" in printed
    assert f"short by USD {required - 5:,.1f}: USD 5.0 held against USD {required:,.1f}" in printed
    assert "unlimited and free" in printed and f"runs/{folder.name}/report.html" in printed
    assert cli("show", folder)[1] in printed

    assert "[red]A" in cli("show", folder, "--by", "cedant")[1]
    assert "\x1b" not in cli("show", folder, "--by", "desk")[1]


def test_a_finished_run_is_never_overwritten(cli, model):
    arguments = ("run", model, "--direct", "--out", model / "out")
    assert cli(*arguments)[0] == 0
    code, printed = cli(*arguments)
    assert code == 2 and "never overwritten" in printed


def test_price_gives_a_verdict_and_a_file(cli, model):
    cli("run", model, "--direct", "--out", model / "out")
    offers = "=dear,xl,200,50,60,0,\ncheap,xl,0,20,1,0,\n"
    (model / "offers.csv").write_text(CONTRACTS + offers)
    code, printed = cli("price", model / "out", model / "offers.csv", "--out", model / "p.csv")
    verdicts = [line.split()[-1] for line in printed.splitlines() if line.startswith(("=", "ch"))]
    assert (code, verdicts[2:4]) == (0, ["yes", "no"])
    assert pd.read_csv(model / "p.csv")["premium"].tolist() == pytest.approx([60, 1, 61])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "nowhere"], "no such file"),
        (["run", "--years", "many"], "many"),
        (["run", "--years", "0"], "years is 0"),
        (["run", "--set", "seed"], "KEY=VALUE"),
        (["run", "--stress", "active_seson"], "did you mean 'active_season'"),
        (["init", "x", "--example", "bank"], "reinsurer"),
        (["show", "nowhere"], "nowhere"),
        (["compare", "one"], "from 2 to 50 runs"),
    ],
)
def test_a_mistake_exits_with_2(cli, arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code, printed = cli(*arguments)
    assert code == 2 and message in printed
    assert not list(tmp_path.iterdir())
