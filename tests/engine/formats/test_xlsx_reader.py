import io
import zipfile

import openpyxl
import pytest

from chromd.engine.errors import InputError
from chromd.engine.formats.xlsx_reader import read_xlsx

HEAD = ["Time (s)", "FID"]


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(write_only=True), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def values(data):
    return {signal.name: signal.values.tolist() for signal in read_xlsx(data, None).signals}


def test_numbers_stored_as_text_mix_with_real_ones():
    rows = [HEAD, [0, 1.234], ["0,5", "1.002,5"], [1.5, None], [2, " 7 "]]
    assert values(workbook(run=rows)) == {"FID": [1.234, 1002.5, 7]}


def test_notes_are_passed_over_and_traces_take_their_sheets_names():
    data = workbook(notes=[["by", "AB"]], a=[HEAD, [0, 1], [1, 2]], b=[HEAD, [0, 3], [1, 4]])
    assert values(data) == {"a: FID": [1, 2], "b: FID": [3, 4]}


def test_a_fault_in_one_trace_names_its_sheet_and_row():
    with pytest.raises(InputError, match="sheet 'b': line 3: '#DIV/0!'"):
        values(workbook(a=[HEAD, [0, 1], [1, 2]], b=[HEAD, [0, 3], [1, "#DIV/0!"]]))


def test_a_formula_counts_only_with_its_saved_value():
    data, saved = workbook(run=[HEAD, [0, 1], [1, "=B2*5"]]), io.BytesIO()
    with pytest.raises(InputError, match="cell B3: the formula has no saved value"):
        values(data)
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(saved, "w") as new:
        for name in old.namelist():
            part = old.read(name).replace(b"<v></v>", b"<v />").replace(b"<v/>", b"<v />")
            new.writestr(name, part.replace(b"<v />", b"<v>5</v>"))
    assert values(saved.getvalue()) == {"FID": [1, 5]}
