"""The workbook, the CSV files, the Oasis curves and the command that writes them."""

import shutil
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

import catdfa
from catdfa.reports import workbook
from catdfa.reports.csv_export import write_csv


@pytest.fixture(scope="module")
def book(awkward_study):
    return openpyxl.load_workbook(catdfa.report(awkward_study, excel=True)[1])


def cells(sheet, header):
    return next(column[1:] for column in sheet.iter_cols() if column[0].value == header)


def values(sheet, header):
    return [cell.value for cell in cells(sheet, header)]


def test_workbook_holds_every_result_table(book, awkward_study):
    simulated = {"years", "occurrences", "payments", "economy", "trials", "deficit_curves"}
    simulated |= {"risk_years", "cover_years"}
    tables = [t for t in awkward_study.tables if t not in simulated and len(awkward_study.table(t))]
    assert set(book.sheetnames) == {"Report", "Assumptions", *tables}
    for name in tables:
        assert book[name].max_row == len(awkward_study.table(name)) + 1
        assert book[name].freeze_panes == "B2"
    stored = awkward_study.ep["tvar_se"].tolist()
    assert values(book["ep"], "TVaR, standard error (USD)") == pytest.approx(stored, rel=1e-14)


def test_workbook_gives_each_figure_its_unit(book):
    assert cells(book["ep"], "Loss (USD)")[0].number_format == "#,##0"
    assert cells(book["contracts"], "Chance of attaching (%)")[0].number_format.endswith("%")
    assert cells(book["strategies"], "Expected return (%)")[0].number_format.endswith("%")
    assert cells(book["price_fan"], "Mean")[0].number_format == "General"
    measures = book["capital_measures"]
    units = dict(zip(values(measures, "Measure"), values(measures, "Unit"), strict=True))
    assert {name for name, unit in units.items() if unit == "%"} == {
        "loss_probability", "return_on_surplus_employed", "return_on_surplus", "ruin_probability",
        "epd_ratio", "coverage_ratio",
    }  # fmt: skip
    assert set(units.values()) == {"%", "USD"}


def test_workbook_keeps_what_excel_cannot_hold_as_a_number(book):
    assert values(book["contracts"], "Limit (contract currency)") == [10e6, 15e6, 20e6, "unlimited"]
    assert values(book["named_events"], "Event id") == [str(2**60 + 19)]


def test_names_stay_text_in_the_workbook(book, names):
    every = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not [cell.value for cell in every if cell.data_type in ("f", "e")]
    chosen = [names.model, names.event, names.strategy, names.market, names.constraint]
    chosen += [*names.contracts, *names.cedants, *names.labels, *names.covers]
    assert set(chosen) <= {cell.value for cell in every}


def test_a_long_table_goes_on_over_further_sheets(bare_run, monkeypatch):
    monkeypatch.setattr(workbook, "SHEET_ROWS", 30)
    sheets = CalamineWorkbook.from_path(catdfa.report(bare_run, excel=True)[1])
    parts = [sheets.get_sheet_by_name(name).to_python()[1:] for name in ("ep", "ep 2")]
    assert len(parts[0]) == 30
    assert [row[3] for part in parts for row in part] == pytest.approx(bare_run.ep["loss"].tolist())


def test_comparison_workbook_has_units(awkward_comparison):
    book = openpyxl.load_workbook(catdfa.report(awkward_comparison, excel=True)[1])
    sheet = book["comparison"]
    units = dict(zip(values(sheet, "Measure"), values(sheet, "Unit"), strict=True))
    assert (units["gross_aep_100"], units["ruin_probability"]) == ("USD", "%")
    assert len(values(book["contract_changes"], "Change (USD)")) == 4


def test_csv_keeps_numbers_exact_and_formulas_inert(awkward_study):
    catdfa.report(awkward_study, csv=True)
    file = Path(awkward_study.path, "exports", "contracts.csv")
    table = pd.read_csv(file)
    assert table["contract_id"].tolist() == ["'=SUM(A1)", "<script>", "<r>x</r>", "2027"]
    assert set(table["cedant"]) == {"<b>bold</b> &amp; %{x}", "'@[red]Re"}
    numbers = awkward_study.contracts.select_dtypes("number")
    pd.testing.assert_frame_equal(table[numbers.columns], numbers, rtol=1e-14)
    assert catdfa.open_run(awkward_study.path).tables == awkward_study.tables


def test_csv_guards_headers_and_hidden_starts(tmp_path):
    frame = pd.DataFrame({"=head": [" =1", "\tx", "a\r=1", None], "figure": [-1.5, 2, 3, 4]})
    write_csv(frame, tmp_path / "new" / "t.csv")
    written = (tmp_path / "new" / "t.csv").read_bytes().decode("utf-8-sig")
    assert written.split("\r\n") == [
        "'=head,figure",
        "' =1,-1.5",
        "'\tx,2.0",
        '"a\r=1",3.0',
        ",4.0",
        "",
    ]
    with pytest.raises(catdfa.InputError, match="cannot write"):
        write_csv(frame, tmp_path / "new" / "t.csv" / "below.csv")


def test_ept_of_a_hand_worked_year_table(year_table_run):
    _, gross, net = map(Path, catdfa.report(year_table_run, ept=True))
    assert gross.read_text().splitlines()[:2] == [
        "SummaryId,EPCalc,EPType,ReturnPeriod,Loss",
        "1,1,1,5.000000,90.000000",
    ]
    # By type: OEP, its TVaR, AEP, its TVaR; at 5 years (the 2 worst) and 2 years (the 5 worst).
    assert pd.read_csv(gross)["Loss"].tolist() == [90, 60, 95, 80, 99, 66, 104.5, 88]
    assert pd.read_csv(net)["Loss"].tolist() == [60, 50, 65, 56, 69, 56, 74.5, 64]


def test_ept_with_secondary_uncertainty_is_full_uncertainty(example_run):
    assert set(pd.read_csv(catdfa.report(example_run, ept=True)[1])["EPCalc"]) == {2}


@pytest.mark.parametrize(("sample_type", "calc"), [("sampled", 2), ("analytical", 1)])
def test_ept_reproduces_oasis_on_piwind(public_data, tmp_path, sample_type, calc):
    oasis = pd.read_csv(public_data / "piwind" / "gul_S1_ept.csv").query(f"EPCalc == {calc}")
    settings = {
        "return_periods": sorted(set(oasis["ReturnPeriod"])),
        "files.sample_type": sample_type,
    }
    splt = public_data / "piwind" / "gul_S1_splt.csv"
    run = catdfa.run(splt, out=tmp_path / "run", years=1000, set=settings, direct=True)
    ours = pd.read_csv(catdfa.report(run, ept=True)[1])
    pd.testing.assert_frame_equal(ours, oasis.reset_index(drop=True), rtol=1e-6)


def test_command_names_each_file_as_plain_text(cli, bare_run, tmp_path):
    folder = shutil.copytree(bare_run.path, tmp_path / "[red]<b>")
    code, printed = cli("report", folder, "--excel", "--csv", "--ept")
    assert code == 0
    for name in ("report.html", "report.xlsx", "exports/ep.csv", "exports/net_ept.csv"):
        assert (folder / name).stat().st_size
        assert f"Wrote {(folder / name).as_posix()}\n" in printed


def test_names_stay_text_in_the_terminal(cli, awkward_comparison, names):
    study, run = awkward_comparison.runs["path"]
    printed = cli("show", study)[1] + cli("show", run)[1]
    printed += "".join(cli("show", run, "--by", by)[1] for by in ("cedant", "contract_id", "team"))
    chosen = [names.model, names.strategy, names.constraint]
    for name in (*chosen, *names.cedants, *names.contracts, *names.labels):
        assert name in printed


def test_command_explains_what_it_cannot_do(cli, bare_run, awkward_comparison, tmp_path):
    def refusal(*arguments):
        code, printed = cli("report", *arguments)
        return code, " ".join(printed.split())

    code, printed = refusal(tmp_path / "nowhere")
    assert code == 2 and "no such folder" in printed
    code, printed = refusal(awkward_comparison.path, "--ept")
    assert code == 2 and "is a comparison" in printed

    folder = shutil.copytree(
        bare_run.path, tmp_path / "run", ignore=shutil.ignore_patterns("*.xlsx")
    )
    (folder / "report.xlsx").mkdir()
    code, printed = refusal(folder, "--excel")
    assert code == 1 and "report.xlsx" in printed and "tables are safe" in printed
    assert not list(folder.glob(".*draft"))

    page = (folder / "report.html").read_bytes()
    (folder / "ep.parquet").write_bytes(b"edited")
    code, printed = refusal(folder)
    assert code == 2 and "ep.parquet" in printed and "damaged" in printed
    assert (folder / "report.html").read_bytes() == page


def test_guarded_names_read_back_as_they_were(tmp_path):
    names = ["@home", "+1 Re", "-A", "=SUM(A1)", "'t Hof"]
    losses = pd.DataFrame({"event_id": 1, "rate": 0.5, "cedant": names, "loss": 10})
    write_csv(
        pd.DataFrame(
            {"contract_id": names, "cedant": names, "type": "qs", "share": 1, "premium": 6}
        ),
        tmp_path / "c.csv",
    )
    assert "'=SUM" in (tmp_path / "c.csv").read_text()
    book = {"book.contracts": str(tmp_path / "c.csv")}
    run = catdfa.run(losses, set=book, years=100, out=tmp_path / "run", direct=True)
    assert set(run.contracts["contract_id"]) == set(run.contracts["cedant"]) == set(names)
