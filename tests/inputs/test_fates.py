"""Whatever is not read is named, in any words, until the user confirms it or a recipe reads it."""

import io
import struct

import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import catdfa
from catdfa.errors import InputError
from catdfa.flows.run import load
from tests.inputs import workbook_files
from tests.inputs.reader.test_cell_formats import edited

HEAD = "contract_id,type,attachment,limit,premium,reinstatements"
ROW = "A,xl,10000000,20000000,4000000,9"
LAYER = f"{HEAD}\n{ROW}\n"
YEARS = [(1, 1, 8), (1, 2, 26), (2, 3, 50), (4, 4, 14), (4, 5, 35)]
KEYS = {"contracts": "book.contracts", "losses": "catastrophe.losses"}


def losses(scale=1_000_000, header="", cells=()):
    """The layer pays 0, 16 | 20 | nothing | 4, 20 million on these: 15m a year."""
    rows = [f"{year},{event},{loss * scale}" for year, event, loss in YEARS]
    if header:
        rows = [f"{row},{cell}" for row, cell in zip(rows, cells, strict=True)]
    return "\n".join([f"year,event_id,loss{header and ','}{header}", *rows, ""])


def with_column(header, cell):
    return f"{HEAD},{header}\n{ROW},{cell}\n"


def share(text, label=None):
    return {"constants": {"share": text}} | ({"labels": [label]} if label else {})


# Each file's kind and text, what must be named, the recipe that reads it, and the mean loss in m.
AWKWARD = {
    "French title": (
        "contracts", f"Notre part : 20 %\n\n{LAYER}", "Notre part", share("20%", "Notre part"), 3,
    ),
    "Italian footnote": (
        "contracts", f"{LAYER}\nQuota sottoscritta pari al 10 per cento\n", "10 per cento",
        share("10%", "Quota sottoscritta"), 1.5,
    ),
    "Dutch share": (
        "contracts", with_column("Aandeel", "25%"), "'Aandeel' ('25%')",
        {"columns": {"share": "Aandeel"}}, 3.75,
    ),
    "Polish annual deductible": (
        "contracts", with_column("Franszyza roczna", 5000000), "Franszyza roczna",
        {"columns": {"aggregate_deductible": "Franszyza roczna"}}, 11.25,
    ),
    "Japanese share": (
        "contracts", with_column("引受割合", 0.5), "引受割合",
        {"columns": {"share": "引受割合"}}, 7.5,
    ),
    "Swedish status": (
        "contracts", with_column("Läge", "Tecknad") + "B,xl,30m,20m,2m,9,Avböjd\n", "Avböjd",
        {"keep_rows": {"Läge": ["Tecknad"]}}, 15,
    ),
    "note beside the table": (
        "contracts", f"{HEAD},,\n{ROW},,we took a tenth\n", "column H ('we took a tenth')",
        share("10%", "column H"), 1.5,
    ),
    "column with no header": (
        "contracts", f",{HEAD}\n0.3,{ROW}\n", "column A ('0.3')", share("30%", "column A"), 4.5,
    ),
    "Turkish thousands above": (
        "losses", f"Tutarlar bin olarak verilmiştir\n{losses(1000)}", "Tutarlar bin",
        {"scale": 1000, "range": "A2:C"}, 15,
    ),
    "Finnish thousands below": (
        "losses", f"{losses(1000)}\nLuvut tuhansina\n", "Luvut tuhansina",
        {"scale": 1000, "labels": ["Luvut"]}, 15,
    ),
    "Czech second header": (
        "losses", losses(1000).replace("\n", "\nrok,událost,v tisících\n", 1), "v tisících",
        {"scale": 1000, "drop_rows": {"year": ["rok"]}}, 15,
    ),
    "Spanish expenses": (
        "losses", losses(500_000, "Gastos de ajuste", [f"{n / 2}m" for *_, n in YEARS]), "Gastos",
        {"computed": {"loss": "[loss] + [Gastos de ajuste]"}}, 15,
    ),
    "Greek scenarios": (
        "losses", losses(header="Σενάριο", cells=["βάση"] * 5) + "3,6,90000000,ακραίο\n", "ακραίο",
        {"keep_rows": {"Σενάριο": ["βάση"]}}, 15,
    ),
    "second table to the right": (
        "contracts", with_column(",Vrstva,Podíl", ",A,40%"), "'Podíl' ('40%')",
        {"columns": {"share": "Podíl"}, "labels": ["Vrstva"]}, 6,
    ),
    "Danish word over the header": (  # the years' totals of 34, 50 and 49 each exhaust it
        "contracts", f",,Årlig,Årlig,,\n{HEAD}\nA,xl,10m,20m,4m,\n",
        "Årlig", {"values": {"type": {"xl": "aggregate_xl"}}, "labels": ["Årlig"]}, 15,
    ),
}  # fmt: skip


def read(model, **keys):
    return load(model, set={"years": 4, **keys})


def messages(model, **keys):
    try:
        return " ".join(read(model, **keys).warnings)
    except InputError as refusal:
        return str(refusal)


def unconfirmed(model, **keys):
    return [each for each in read(model, **keys).findings if each.code == "unconfirmed"]


@pytest.mark.parametrize("case", AWKWARD)
def test_an_awkward_file_is_named_and_its_recipe_gives_the_figure(write_model, case):
    kind, text, named, recipe, mean = AWKWARD[case]
    model = write_model("years = 4", **{"contracts": LAYER, "losses": losses(), kind: text})
    assert named in messages(model)
    keys = {KEYS[kind]: {"path": f"{kind}.csv", **recipe}, "files.strict": True}
    run = catdfa.run(model, set=keys, out=model / "run", direct=True)
    assert run.contracts["expected_loss"].sum() == pytest.approx(mean * 1e6)


WORDS = st.text("abcdefghijklmnopqrstuvwxyzäéßжя保険", min_size=2, max_size=9)
PHRASES = st.lists(WORDS | st.sampled_from(["15%", "share", "000"]), max_size=4).flatmap(
    lambda rest: WORDS.map(lambda first: " ".join([f"q{first}", *rest]))
)


@pytest.mark.slow
@settings(
    max_examples=150, deadline=None, suppress_health_check=list(HealthCheck), derandomize=True
)
@given(
    kind=st.sampled_from(list(KEYS)),
    addition=st.sampled_from(["column", "title", "footnote", "footnote after a gap"]),
    text=PHRASES,
    cell=WORDS | st.sampled_from(["25%", "0.5", "7", "3m", "2027-06-01", "X"]),
    place=st.integers(0, 6),
)
def test_an_addition_changes_no_figure_and_is_named(write_model, kind, addition, text, cell, place):
    clean = {"contracts": LAYER + "B,xl,30m,10m,1m,1\n", "losses": losses()}
    rows = [line.split(",") for line in clean[kind].splitlines()]
    if addition == "column":
        for number, row in enumerate(rows):
            row.insert(place, cell if number else text)
    elif addition == "title":
        rows = [[text], *[[""]] * (place % 2), *rows]
    else:
        rows += [*[[""]] * ("gap" in addition), [text]]
    model = write_model("years = 4", **clean | {kind: "\n".join(map(",".join, rows)) + "\n"})
    try:
        inputs = load(model)
    except InputError as refusal:
        last = len(rows)
        assert any(text in str(p) or p.row == last for p in refusal.problems)
        return
    [found] = [each for each in inputs.findings if each.code == "unconfirmed"]
    assert text in found.message
    confirmed = load(model, set={KEYS[kind]: {"path": f"{kind}.csv", **found.recipe}})
    assert not [each for each in confirmed.findings if each.code == "unconfirmed"]
    expected = load(write_model("years = 4", **clean))
    for each in (inputs, confirmed):
        pd.testing.assert_frame_equal(each.contracts[list(expected.contracts)], expected.contracts)
        pd.testing.assert_frame_equal(each.losses, expected.losses)


def test_strict_refuses_until_the_offered_labels_are_set(write_model):
    contracts = f"Renewals of April\n{with_column('Desk', 'North')}"
    model = write_model("years = 4\nfiles.strict = true", contracts=contracts, losses=losses())
    with pytest.raises(InputError, match="strict is set") as refusal:
        load(model)
    [problem] = refusal.value.problems
    assert (problem.code, problem.recipe) == (
        "unconfirmed",
        {"labels": ["Desk", "Renewals of April"]},
    )
    for key in ("files.labels", "book.contracts.labels"):
        inputs = load(model, set={key: problem.recipe["labels"]})
        assert (inputs.warnings, inputs.contracts["desk"].tolist()) == ([], ["North"])


def test_a_label_is_confirmed_by_its_prefix_or_by_the_models_using_it(write_model):
    tables = {"losses": losses(), "contracts": with_column("Desk", "North")}
    assert unconfirmed(write_model(**tables))
    assert not unconfirmed(write_model('book.only.desk = ["North"]', **tables))
    cover = "contract_id,type,share,subject\nR,qs,0.5,desk=North\n"
    assert not unconfirmed(write_model(**tables, retrocession=cover))
    assert not unconfirmed(write_model(**tables | {"contracts": with_column("label_desk", "N")}))


def test_a_column_called_notes_confirms_no_footnote(write_model):
    contracts = with_column("Notes", "renewed") + "\nNotes: we wrote a fifth of it\n"
    [found] = unconfirmed(
        write_model('files.labels = ["Notes"]', losses=losses(), contracts=contracts)
    )
    assert "a fifth" in found.message and "renewed" not in found.message


@pytest.mark.parametrize("note", ["Total cover is for both years", "Total (EUR 000),,133"])
def test_a_note_is_not_taken_for_a_bare_total(write_model, note):
    assert note[:12] in messages(write_model(losses=f"{losses()}{note}\n"))
    assert not unconfirmed(write_model(losses=f"{losses()}Total,,133000000\n"))


def test_only_a_tables_own_labels_let_a_doubtful_column_pass(write_model):
    model = write_model(losses=losses(), contracts=with_column("AAL", "3m"))
    assert "more than one thing" in messages(model, **{"files.labels": ["AAL"]})
    inputs = read(model, **{"book.contracts.labels": ["AAL"]})
    assert inputs.contracts["label_aal"].tolist() == ["3m"]


@pytest.mark.parametrize("header", ["Hours clause", "Min Comm", "risk_limit", "Co-participation"])
def test_a_term_that_is_not_applied_is_named(write_model, header):
    [found] = unconfirmed(write_model(losses=losses(), contracts=with_column(header, "5")))
    assert f"'{header}' ('5'; it reads like a term, but is not applied)" in found.message


def test_clients_are_named_and_not_all_given_the_only_losses_in_silence(write_model):
    contracts = with_column("Client", "Acme") + ROW.replace("A,", "B,") + ",Beta\n"
    assert "'Client' ('Acme', 'Beta')" in messages(
        write_model(losses=losses(), contracts=contracts)
    )
    contracts = with_column("Cedent", "Acme")
    assert "unknown cedant 'Acme'" in messages(write_model(losses=losses(), contracts=contracts))


def test_a_long_columns_values_are_taken_from_all_of_it():
    kinds = ["brutto"] * 30_000 + ["netto"] * 30_000
    frame = pd.DataFrame({"year": range(1, 60_001), "loss": 5.0, "Art": kinds})
    assert "('brutto', 'netto')" in " ".join(catdfa.read(frame, "losses").findings["message"])


def test_a_label_that_names_no_unread_part_is_refused_unless_files_share_it(write_model):
    model = write_model(losses=losses(), contracts=with_column("Desk", "North"))
    assert "did you mean 'Desk'" in messages(model, **{"book.contracts.labels": ["Dsk"]})
    assert "no unread column" in messages(model, **{"book.contracts.labels": ["limit"]})
    model = write_model(losses=losses(), losses2=losses(header="Storm", cells="abcde"))
    assert not unconfirmed(model, **{"catastrophe.losses": {"path": "l*.csv", "labels": "Storm"}})


def test_a_column_that_the_recipe_makes_must_be_read_too(write_model):
    model = write_model(losses=losses())
    assert "'Anteil' ('0.2')" in messages(model, **{"files.constants": {"Anteil": 0.2}})


def test_row_numbers_and_a_vendors_own_columns_need_nothing(write_model):
    frame = pd.read_csv(io.StringIO(losses()))
    assert not unconfirmed(write_model(losses=frame.to_csv()))
    head = "Period,PeriodWeight,EventId,Year,Month,Day,SummaryId,SampleType,ChanceOfLoss,MeanLoss"
    assert not unconfirmed(write_model(losses=f"{head}\n1,0.25,7,1,3,4,1,1,0.4,90\n"))
    assert "'Desk'" in messages(write_model(losses=f"{head},Desk\n1,0.25,7,1,3,4,1,1,0.4,90,N\n"))


@pytest.mark.parametrize("key", ["other_business", "named_events"])
def test_small_tables_are_named_too(write_model, key):
    table = {"other_business": "result,Unité\n5,kEUR\n", "named_events": "event_id,Unité\n1,kEUR\n"}
    said = messages(write_model(losses=losses(), **{key: table[key]}))
    assert "Unité" in said
    assert "('kEUR')" in said


def test_chances_under_another_header_are_refused_and_the_recipe_reads_them(write_model):
    model = write_model(losses=losses(), other_business="result,Kans\n5,0.75\n-9,0.25\n")
    with pytest.raises(InputError) as refusal:
        read(model)
    table = {"path": "other_business.csv", **refusal.value.problems[0].recipe}
    other = read(model, **{"book.other_business": table}).other_business
    assert other["result"] @ other["probability"] == 1.5


def with_hidden_loss(kind):
    """Return a workbook whose column C, of last year's losses, is hidden."""
    rows, saved = [["event_id", "rate", "loss", "This year"], [1, 0.5, 80, 100]], io.BytesIO()
    if kind == "xls":
        sheet = (book := xlwt.Workbook()).add_sheet("S")
        for row, column in ((r, c) for r in range(2) for c in range(4)):
            sheet.write(row, column, rows[row][column])
        sheet.col(2).hidden = True
    elif kind == "xlsx":
        book = openpyxl.load_workbook(io.BytesIO(workbook_files.xlsx({"S": rows})))
        book["S"].column_dimensions["C"].hidden = True
    elif kind == "xlsb":
        return workbook_files.xlsb({"S": rows}, columns=struct.pack("<4IH", 2, 2, 2000, 0, 1))
    else:
        columns = '<table:table-column table:number-columns-repeated="2"/>'
        columns += '<table:table-column table:visibility="collapse"/>'
        return edited(workbook_files.ods({"S": rows}), ('name="S">', f'name="S">{columns}'))
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize("kind", workbook_files.WRITERS)
def test_a_hidden_column_in_use_is_named_until_it_is_chosen_or_ignored(tmp_path, kind):
    (path := tmp_path / f"losses.{kind}").write_bytes(with_hidden_loss(kind))
    assert "'loss', which is hidden" in messages(path)
    for options, loss in (
        ({"columns": {"mean_loss": "loss"}, "labels": ["This year"]}, 80),
        ({"columns": {"mean_loss": "This year"}, "ignore_columns": ["loss"]}, 100),
    ):
        reading = catdfa.read(path, "losses", strict=True, **options)
        assert reading.table["mean_loss"].item() == loss


def test_another_sheet_is_named_unless_the_table_was_chosen(tmp_path):
    sheets = {"Uwagi": [["Kwoty w tysiącach"]], "ELT": [["event_id", "rate", "loss"], [1, 0.1, 3]]}
    (path := tmp_path / "a.xlsx").write_bytes(workbook_files.xlsx(sheets))
    assert "the sheet 'Uwagi', 'Kwoty w tysiącach'" in messages(path)
    assert not unconfirmed(path, **{"files.sheet": "ELT"})


def test_candidates_may_have_the_books_labels_and_no_others(run_model, tmp_path):
    settings = 'years = 4\nfiles.strict = true\nbook.only.desk = ["North"]'
    run = run_model(settings, losses=losses(), contracts=with_column("Desk", "North"))
    (offer := tmp_path / "offer.csv").write_text(with_column("Desk", "South").replace("A,", "B,"))
    assert len(catdfa.price(run, offer))
    offer.write_text(with_column("Aandeel", "25%").replace("A,", "B,"))
    with pytest.raises(InputError, match="'Aandeel'"):
        catdfa.price(run, offer)
    recipe = f'{{ path = "{offer.as_posix()}", columns = {{ share = "Aandeel" }} }}'
    assert catdfa.price(run, recipe)["expected_loss"].iloc[0] == pytest.approx(3.75e6)
    with pytest.raises(InputError, match="cannot read the table"):
        catdfa.price(run, recipe[:-1])
