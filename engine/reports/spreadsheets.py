"""A report as CSV and as an Excel workbook. Numbers are unrounded, and text is never a formula."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from chromd.engine.reports.document import (
    UNMEASURED,
    Block,
    Cell,
    Document,
    Fields,
    Note,
    Picture,
    Section,
)
from chromd.engine.tables.formulas import guard

if TYPE_CHECKING:
    from openpyxl.cell import Cell as SheetCell
    from openpyxl.worksheet.worksheet import Worksheet

INKS = {"": "1A1A1A", "good": "14632F", "doubt": "7D5200", "bad": "A8201A"}
LONGEST_SHEET_NAME = 31
NARROWEST_COLUMN, WIDEST_COLUMN = 10, 44
PICTURE_WIDTH_PX, ROW_HEIGHT_PX = 900, 20


@dataclass(frozen=True)
class _Row:
    cells: Sequence[Cell] = ()
    is_heading: bool = False


_Line = _Row | Picture


def render_csv(document: Document, imprint: str) -> bytes:
    """Each section under its title, with an empty row after each table."""
    text = io.StringIO()
    writer = csv.writer(text)
    for part in (document, *document.annexes):
        for line in _whole(part, imprint):
            if isinstance(line, _Row):
                writer.writerow(map(_csv_field, line.cells))
    # Without the mark, Excel reads the file in the computer's own code page.
    return text.getvalue().encode("utf-8-sig")


def render_xlsx(document: Document, imprint: str) -> bytes:
    """A sheet for each section, and one for each injection of a sequence."""
    from openpyxl import Workbook

    first, *others = document.sections
    sheets = [(first.title, [*_head(document, imprint), *_section(first)])]
    sheets += [(section.title, list(_section(section))) for section in others]
    sheets += [(annex.subject, _whole(annex, imprint)) for annex in document.annexes]
    book = Workbook()
    book.remove(book.worksheets[0])
    book.properties.creator = "chromd"
    for title, lines in sheets:
        _fill(book.create_sheet(_sheet_name(title)), lines)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _whole(document: Document, imprint: str) -> list[_Line]:
    body = (line for section in document.sections for line in _section(section))
    return [*_head(document, imprint), *body]


def _head(document: Document, imprint: str) -> list[_Line]:
    title = _Row([Cell(document.title), Cell(document.subject)], is_heading=True)
    lines = [Cell(document.reference), Cell(imprint), *document.notices]
    return [title, *(_Row([line]) for line in lines), _Row()]


def _section(section: Section) -> Iterator[_Line]:
    yield _Row([Cell(section.title)], is_heading=True)
    for block in section.blocks:
        yield from _block(block)


def _block(block: Block) -> Iterator[_Line]:
    if isinstance(block, Picture):
        yield block
        return
    if isinstance(block, Note):
        yield _Row([block])
    else:
        if block.title:
            yield _Row([Cell(block.title)], is_heading=True)
        if isinstance(block, Fields):
            yield from (_Row([Cell(label), value]) for label, value in block.items)
        else:
            yield _Row([Cell(column.heading) for column in block.columns], is_heading=True)
            yield from map(_Row, block.rows)
    yield _Row()


def _csv_field(cell: Cell) -> str:
    if cell.number is not None:
        return repr(cell.number)
    return "" if cell.text == UNMEASURED else guard(cell.text)


def _sheet_name(title: str) -> str:
    name = re.sub(r"[\\/*?:\[\]']|[^\x00-\uffff]", " ", title)
    return " ".join(name.split())[:LONGEST_SHEET_NAME].strip()


def _fill(sheet: Worksheet, lines: Sequence[_Line]) -> None:
    from openpyxl.utils import get_column_letter

    row, widths = 1, dict[int, int]()
    for line in lines:
        if isinstance(line, Picture):
            row += _add_picture(sheet, line, row)
            continue
        for place, cell in enumerate(line.cells, 1):
            _write(sheet.cell(row, place), cell, is_heading=line.is_heading)  # type: ignore[arg-type]
            # A text alone in its row runs on over the empty cells beside it.
            if len(line.cells) > 1:
                widths[place] = max(widths.get(place, NARROWEST_COLUMN), len(cell.text) + 3)
        row += 1
    for place, width in widths.items():
        sheet.column_dimensions[get_column_letter(place)].width = min(width, WIDEST_COLUMN)


def _write(target: SheetCell, cell: Cell, *, is_heading: bool) -> None:
    from openpyxl.styles import Font

    if cell.number is not None:
        target.value = cell.number
        decimals = len(cell.text.partition(".")[2])
        target.number_format = "0.00000E+00" if "e" in cell.text else f"{0:.{decimals}f}"
    elif cell.text not in ("", UNMEASURED):
        target.value = cell.text
        target.data_type = "s"
        if guard(cell.text) != cell.text:
            # So that it stays text when someone edits the cell.
            target.quotePrefix = True
    if is_heading or cell.tone:
        target.font = Font(name="Calibri", size=11, bold=True, color=INKS[cell.tone])


def _add_picture(sheet: Worksheet, picture: Picture, row: int) -> int:
    """Return the number of rows that it covers."""
    from openpyxl.drawing.image import Image

    from chromd.engine.reports.chromatogram import picture_bytes

    image = Image(io.BytesIO(picture_bytes(picture.draw(), "png")))
    image.height = round(image.height * PICTURE_WIDTH_PX / image.width)
    image.width = PICTURE_WIDTH_PX
    sheet.add_image(image, f"A{row}")
    return image.height // ROW_HEIGHT_PX + 2
