"""Workbooks of every format, zip archives, DataFrames and bytes give the tables that CSV does."""

import pickle
from datetime import date

import fsspec
import numpy as np
import pandas as pd
import pytest

import catdfa
from catdfa.errors import Findings, InputError
from catdfa.flows.run import load
from catdfa.inputs.layouts import read_losses
from catdfa.inputs.model_file import load_model, table_in_memory
from catdfa.inputs.reader import limits
from tests.inputs.workbook_files import ERROR, STRUCK, WRITERS, ods, xlsb, xlsx, zipped

HEADER = ["event_id", "rate", "loss"]
ACME, BOREAL = "event_id,rate,loss\n1,0.1,300\n2,0.2,50\n", "event_id,rate,loss\n1,0.1,7\n"
BY_CEDANT = {"Acme": 350, "Boreal": 7}


def totals(model, **keys):
    return load(model, set=keys).losses.groupby("cedant")["mean_loss"].sum().to_dict()


def saved(folder, name, content):
    (folder / name).write_bytes(content)
    return folder / name


@pytest.mark.parametrize("kind", WRITERS)
def test_every_workbook_gives_its_values_dates_and_formats(tmp_path, kind):
    rows = [
        ["Zürich book"],
        [],
        ["Year", "Event ID", "Date", "Weight %", "Loss (000)"],
        [1, 11, date(2027, 2, 3), (0.5, "0.0%"), (40, "[$€-407] #,##0")],
        [2, 12, date(2027, 1, 9), 50, (7000, "#,##0,")],
    ]
    path = saved(tmp_path, f"a.{kind.upper()}", WRITERS[kind]({"Losses": rows}))
    inputs = load(path, set={"exchange_rates.EUR": 1.1})
    assert inputs.losses["mean_loss"].tolist() == [40_000, 7000]
    assert inputs.losses["currency"].tolist() == ["EUR", "USD"]
    assert (inputs.years, inputs.events["day"].tolist()) == (2, [34, 9])


@pytest.mark.parametrize("kind", WRITERS)
def test_a_workbooks_error_never_passes_for_a_blank(tmp_path, kind):
    rows = [[*HEADER, "sd_correlated"], [1, 0.1, 300, ERROR]]
    with pytest.raises(InputError, match="row 2, column sd_correlated: holds the spreadsheet err"):
        load(saved(tmp_path, f"a.{kind}", WRITERS[kind]({"Losses": rows})))


@pytest.mark.parametrize("kind", WRITERS)
def test_cells_that_are_struck_through_are_read_with_a_warning(tmp_path, kind):
    rows = [[("-", STRUCK)], HEADER, [1, 0.1, 300], [2, 0.2, 50], [3, 0.1, 7]]
    assert not load(saved(tmp_path, f"a.{kind}", WRITERS[kind]({"Losses": rows}))).warnings
    rows[3] = [(cell, STRUCK) for cell in rows[3]]
    inputs = load(saved(tmp_path, f"b.{kind}", WRITERS[kind]({"Losses": rows})))
    assert inputs.losses["mean_loss"].sum() == 357
    (warning,) = inputs.warnings
    assert "struck through, which are read too (row 4)" in warning


@pytest.mark.parametrize("kind", WRITERS)
def test_a_sheet_for_each_cedant(tmp_path, kind):
    sheets = {
        "Read me": [["From the broker"]],
        "Acme": [HEADER, [1, 0.1, 300], [2, 0.2, 50]],
        "Boreal": [HEADER, [1, 0.1, 7]],
    }
    path = saved(tmp_path, f"book.{kind}", WRITERS[kind](sheets))
    with pytest.raises(InputError, match=r'sheet = "\*"'):
        load(path)
    assert totals(path, **{"catastrophe.losses.sheet": "*"}) == BY_CEDANT
    assert totals(path, **{"files.sheet": "b*"}) == {"Boreal": 7}


def test_sheets_listed_one_by_one_are_one_cedant_with_a_warning(tmp_path):
    sheets = {"Wind": [HEADER, [1, 0.1, 300]], "Quake": [HEADER, [2, 0.1, 7]]}
    path = saved(tmp_path, "book.xlsx", xlsx(sheets))
    listed = {"catastrophe.losses": [{"path": path, "sheet": title} for title in sheets]}
    assert totals(path, **listed) == {"book": 307}
    assert "are read as one cedant" in load(path, set=listed).warnings[0]


@pytest.mark.parametrize("kind", WRITERS)
def test_a_damaged_workbook_is_refused(tmp_path, kind):
    whole = WRITERS[kind]({"Losses": [HEADER, [1, 0.1, 300]]})
    with pytest.raises(InputError, match="damaged"):
        load(saved(tmp_path, f"a.{kind}", whole[: len(whole) // 3]))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.ods", lambda: ods({"Losses": [list(range(1, 99))]}, repeats=10**6)),
        ("a.xlsb", lambda: xlsb({"Losses": [list(range(99))]}, first_row=10**6)),
        ("a.zip", lambda: zipped({"a.csv": ACME + " " * 500_000})),
        ("a.zip", lambda: zipped({f"{n}.csv": ACME for n in range(4)})),
    ],
)
def test_the_limits_cover_every_container(tmp_path, monkeypatch, name, content):
    monkeypatch.setattr(limits, "ANY_EXPANSION_BYTES", 100_000)
    monkeypatch.setattr(limits, "MAX_ARCHIVE_FILES", 3)
    with pytest.raises(InputError, match="the limit of"):
        load(saved(tmp_path, name, content()))


def test_a_zip_gives_all_its_tables_or_those_named(tmp_path):
    members = {"in/Acme.csv": ACME, "in/Boreal.CSV": BOREAL, "README.txt": "Hello", ".DS_Store": ""}
    path = saved(tmp_path, "Book.ZIP", zipped(members))
    assert totals(path) == totals(path, **{"catastrophe.losses": "Book.ZIP/*.csv"}) == BY_CEDANT
    assert totals(path, **{"catastrophe.losses": "Book.ZIP/in/Acme.csv"}) == {"Acme": 350}
    with pytest.raises(InputError, match=r"holds no 'x.csv'; its files are README.txt, in/Acme"):
        totals(path, **{"catastrophe.losses": "Book.ZIP/x.csv"})
    fsspec.filesystem("memory").pipe("/containers/book.zip", path.read_bytes())
    assert totals("memory://containers/book.zip") == BY_CEDANT


def test_a_pattern_matches_extensions_in_any_case(write_model):
    folder = write_model('catastrophe.losses = "*.csv"', Acme=ACME)
    (folder / "Boreal.CSV").write_text(BOREAL)
    assert totals(folder) == BY_CEDANT


@pytest.mark.parametrize("name", ["Acme.csv", "Acme.xlsx", "upload.zip", "../../Acme.csv"])
def test_a_files_bytes_serve_for_the_file(write_model, name):
    rows = [HEADER, [1, 0.1, 300], [2, 0.2, 50]]
    contents = {"csv": ACME.encode(), "lsx": xlsx({"A": rows}), "zip": zipped({"Acme.csv": ACME})}
    source, findings = load_model(write_model(losses=BOREAL, Acme=BOREAL)), Findings()
    (file,) = source.locate(table_in_memory(name, contents[name[-3:]]), findings)
    frame = read_losses(file, findings).frame
    assert (frame["mean_loss"].tolist(), set(frame["cedant"])) == ([300, 50], {"Acme"})


LOSSES = pd.DataFrame({"Event ID": [1, 2], "Rate": [0.1, 0.2], "Loss (m)": [30.0, 5.5]})
CONTRACTS = pd.DataFrame(
    {
        "contract_id": ["A", "B"],
        "type": pd.Categorical(["xl", "xl"]),
        "attachment": [np.int64(2_000_000), "10m"],
        "limit": pd.array([8_000_000, 5_000_000], "Int64"),
        "share": [np.nan, 0.5],
        "premium": 1e6,
        "inception": pd.to_datetime(["2027-01-01", None]),
    }
).set_index("contract_id")


def test_dataframes_read_as_their_csv_files_do(write_model):
    files = load(write_model(losses=LOSSES, contracts=CONTRACTS.reset_index()))
    frames = load(LOSSES, set={"book.contracts": CONTRACTS})
    for table in ("losses", "events", "contracts"):
        pd.testing.assert_frame_equal(getattr(frames, table), getattr(files, table))
    listed = [LOSSES, {"path": LOSSES, "cedant": "Acme"}]
    assert totals(LOSSES, **{"catastrophe.losses": listed}) == {"Acme": 35.5e6, "losses_1": 35.5e6}
    with pytest.raises(InputError, match=r"<DataFrame catastrophe.losses>, row 2, column Rate"):
        catdfa.check(LOSSES.assign(Rate=[0.1, -1]))


def test_a_dataframes_fingerprint_follows_its_values():
    inputs = load(LOSSES)
    assert load(pd.concat([LOSSES[:1], LOSSES[1:]])).fingerprint == inputs.fingerprint
    assert load(LOSSES.assign(Rate=[0.1, 0.3])).fingerprint != inputs.fingerprint
    assert pickle.loads(pickle.dumps(inputs)).fingerprint == inputs.fingerprint


def test_a_run_of_dataframes_is_stored_and_priced(tmp_path):
    keys = {"book.contracts": CONTRACTS, "company.surplus": "60m"}
    run = catdfa.run(LOSSES, out=tmp_path / "run", years=1000, set=keys, direct=True)
    assert run.manifest["model"]["book"]["contracts"]["path"] == "<DataFrame book.contracts>"
    layer = {"contract_id": ["N"], "type": "xl", "attachment": 0, "limit": 1e6, "premium": 1e6}
    quote = catdfa.price(
        run,
        pd.DataFrame(layer).assign(cedant="New", reinstatements="unlimited"),
        losses=LOSSES.assign(cedant="New"),
    )
    assert quote["expected_loss"].iloc[0] == pytest.approx(0.3e6, rel=0.03)
