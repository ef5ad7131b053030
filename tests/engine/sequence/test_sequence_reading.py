import csv
import io
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from chromd.engine.errors import InputError
from chromd.engine.sample import Sample, SequenceLine
from chromd.engine.sequence import parse_sequence, read_sequence
from chromd.engine.sequence.reading import LARGEST_FILE_BYTES, MOST_LINES

HEADINGS = [
    *("Location", "SAMPLE NAME", "Sample Type", "Cal Level", "Inj/Vial", "Method"),
    *("Sample Amount (mg)", "Multiplier 1", "Multiplier 2", "Divisor", "Dilution", "ISTD Amount"),
    *("Inj Volume (µL)", "LIMS ID", "Data File", "Batch", "pH"),
]
CELLS = [
    *("007", "Café, noir", "Std", 2, 3, "methods\\a.toml", 1250.5, 0.998, 2, 4, 2.5, 10, 5),
    *("0042", "runs\\1.cdf", "007", 6.8),
]
SAMPLE = Sample(
    name="Café, noir",
    type="standard",
    vial="7",
    volume_ul=5,
    level=2,
    amount=1250.5,
    multipliers=(0.998, 2),
    divisors=(4,),
    dilution=2.5,
    istd_amount=10,
    lims_id="0042",
    custom={"Batch": "007", "pH": 6.8},
)
LINE = SequenceLine(line=5, sample=SAMPLE, replicates=3, method="methods/a.toml", file="runs/1.cdf")
ROWS = [["Name", "Tray of Monday"], [], HEADINGS, [], CELLS]


def delimited(rows, separator=",", mark="."):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(
        [repr(c).replace(".", mark) if isinstance(c, float) else c for c in row] for row in rows
    )
    return text.getvalue()


def workbook(**sheets):
    book, data = Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


def samples(table):
    data = table.encode() if isinstance(table, str) else table
    return [line.sample for line in parse_sequence(data, "tray.csv")]


def refusal(table):
    with pytest.raises(InputError, match=r"^tray\.csv:") as caught:
        samples(table)
    return str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(("separator", "mark"), [",.", ",,", ";,", ";.", "\t,", "\t."])
def test_every_field_is_read_however_the_text_was_saved(tmp_path, encoding, separator, mark):
    path = tmp_path / "tray.csv"
    path.write_bytes(delimited(ROWS, separator, mark).encode(encoding))
    assert read_sequence(path) == [LINE]


def test_a_workbook_gives_the_same_from_the_sheet_that_holds_the_table():
    assert parse_sequence(workbook(Notes=[["Name"], ["Ask QA"]], Tray=ROWS), "a.xlsx") == [LINE]


def test_two_trays_in_a_workbook_need_one_named_sequence():
    other = [["Vial", "Name"], [1, "a"]]
    assert "'A', 'B' each hold a table" in refusal(workbook(A=ROWS, B=other))
    assert samples(workbook(A=other, Sequence=ROWS)) == [SAMPLE]


def test_a_workbooks_numbers_are_never_ambiguous_but_its_text_can_be():
    head = ["Vial", "Amount"]
    read = samples(workbook(A=[head, [7.0, 1.234], [8, "2,5"]]))
    assert [(s.vial, s.amount) for s in read] == [("7", 1.234), ("8", 2.5)]
    assert "line 3: Amount: '1.234' may be" in refusal(workbook(A=[head, [1, 0.5], [2, "1.234"]]))
    assert "made a date" in refusal(workbook(A=[head, [date(2026, 1, 2), 1]]))


@pytest.mark.parametrize(
    ("cell", "vial"),
    [("7.0", "7"), ("007", "7"), ("7,00", "7"), ("P1-A-01", "P1-A-01"), ("1E2", "1E2"), ("", None)],
)
def test_vials(cell, vial):
    assert samples(f"Vial;Name\n{cell};a\n")[0].vial == vial


def test_types_in_the_usual_words():
    words = ["Std.", "CALIBRATION", "Control", "qc", "Unknown", "", "Blank"]
    read = samples("Vial,Type,Level\n" + "".join(f"1,{w},{'L1' if w else ''}\n" for w in words))
    assert [s.type for s in read] == [*["standard"] * 2, "qc", "qc", "sample", "sample", "blank"]
    assert [s.level for s in read] == [1, 1, 1, 1, None, None, None]


@pytest.mark.parametrize("text", ["007", "12345678901234567", "12E3", "+4930123", "1 234", "nan"])
def test_ids_in_custom_fields_stay_text(text):
    assert samples(f"Vial,Lot\n1,{text}\n")[0].custom == {"Lot": text}


@pytest.mark.parametrize(
    "heading",
    ["Dillution", "Multipler 2", "Vail", "Sampel Amount", "ISTD Amout", "Extra dilution", "Levle"],
)
def test_a_near_miss_is_refused_unless_it_is_marked_as_custom(heading):
    assert f"line 1: unknown heading {heading!r}" in refusal(f"Name,{heading}\na,2\n")
    assert samples(f"Name,Custom: {heading}\na,2\n")[0].custom == {heading: 2}


@pytest.mark.parametrize(
    "heading",
    ["Date", "Sample Date", "Sample Time", "Label", "Lot", "Height", "Site", "Sample ID", "Matrix"],
)
def test_other_words_are_custom_fields(heading):
    assert samples(f"Name,{heading}\na,2\n")[0].custom == {heading: 2}


@pytest.mark.parametrize(
    ("table", "amount"),
    [
        ("Vial,Amount\n1,1.234\n", 1.234),
        ("Vial;Amount\n1;1,234\n2;0,5\n", 1.234),
        ("Vial;Amount\n1;1.234,5\n", 1234.5),
        ("Vial,Amount\n1,0\n", None),
    ],
)
def test_amounts(table, amount):
    assert samples(table)[0].amount == amount


def test_a_volume_is_converted_and_dilutions_multiply():
    [sample] = samples("Sample ID,Volume [mL],Dilution 1,Dilution 2\nS 1,0.02,5,4\n")
    assert sample == Sample(name="S 1", volume_ul=20, dilution=20)


def test_comments_fences_and_repeated_headings_are_no_samples():
    table = "```csv\nVial,Name\n1,a\n# second rack\nVial,Name\n2,b\n```\n"
    assert [sample.vial for sample in samples(table)] == ["1", "2"]


def test_a_single_column_keeps_the_spaces_in_its_names():
    assert samples("Sample Name\nGreen tea\n") == [Sample(name="Green tea")]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ('Vial,Amount\n1,"1,234"\n', "line 2: Amount: '1,234' may be 1.234 or 1234"),
        ('Vial,Amount\n1,0.5\n2,"1,234"\n', "line 3: Amount: '1,234' may be"),
        ("Vial;Amount\n1;1.234\n", "may be"),
        ("Vial;Amount\n1;1.234\n2;0,5\n", "may be"),
        ("Vial,Amount\n1,2,5\n", "line 2: '5' is under no heading"),
        ("Vial,Dilution\n1,1:10\n", "not a number"),
        ("Vial,Dilution\n1,0\n", "greater than 0"),
        ("Vial,Level\n1,2\n", "a level but no type"),
        ("Vial,Name\n1,#REF!\n", "error value"),
        ("Vial,LIMS ID\n1,1.23457E+11\n", "has rounded"),
        ("Vial,Location\n1,2\n", "mean the same"),
        ("Vial,Volume (L)\n1,2\n", "µL, nL or mL"),
        ("Vial,Amount\n,2\n", "no vial, name or file"),
        ("Vial,Name,Dilution\n1,a,2\n2,b", "cut short"),
        (f"Vial,Name\n1,{'x' * 300}\n", "line 2: Name: should have at most 256"),
        ("Vial,Name\n", "no samples"),
        ("1,a\n2,b\n", "no row of headings"),
        ("", "no row of headings"),
        (b"\xd0\xcf\x11\xe0", "save it as xlsx"),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_refusals(table, words):
    assert words in refusal(table)


def test_limits():
    assert "the limit" in refusal("Vial\n" + "1\n" * (MOST_LINES + 1))
    assert "the limit" in refusal(b"x" * (LARGEST_FILE_BYTES + 1))


def test_all_problems_come_in_one_error():
    table = "Vial,Type,Reps,Dillution,Amount\n1,Std,1,,\n2,Soup,0,,\n3,,1,,\n4,,1.5,,-1\n"
    lines = [problem.split(":")[0].strip() for problem in refusal(table).splitlines()[1:]]
    assert lines == [f"line {number}" for number in (1, 2, 3, 3, 5, 5)]


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.text(st.characters(categories=["L"]) | st.sampled_from(' ,;"|'), max_size=20),
    st.floats(1e-9, 1e9),
    st.sampled_from([",.", ";,", "\t."]),
)
def test_a_name_and_an_amount_read_back(name, amount, notation):
    table = delimited([["Vial", "Name", "Amount"], [1, name, amount], [2, "b", 0.5]], *notation)
    assert samples(table)[0] == Sample(vial="1", name=name.strip(), amount=amount)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.text('0123456789,.;-e"\n #Std', max_size=40))
def test_any_rows_give_lines_or_a_clear_error(rows):
    try:
        assert samples(f"Vial,Type,Level,Dilution,Amount,Lot\n{rows}")
    except InputError as error:
        assert "line" in str(error)  # noqa: PT017
