"""Text and tables set for a PDF page."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

from matplotlib import get_data_path
from reportlab.lib.colors import HexColor
from reportlab.lib.enums import TA_LEFT, TA_RIGHT
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import LongTable, Paragraph

from chromd.engine.reports.document import Cell, Column, Fields, Table

REGULAR, BOLD = "DejaVuSans", "DejaVuSans-Bold"
NAVY, GREY, RULE, SHADE = "#14304f", "#555555", "#d5dae0", "#e4ebf3"
INKS = {"": "#1a1a1a", "good": "#14632f", "doubt": "#7d5200", "bad": "#a8201a"}
TABLE_PT, FIELD_PT, PADDING_PT, LABEL_WIDTH_PT = 7.0, 7.5, 3.0, 92.0
LINE_PITCH, INDENT_PT = 1.25, 5
# In characters. Fewer fit a page in the narrowest column, so their row need never be split.
TALL_TEXT = 500
# A longer word or text is broken, so that it cannot push numbers off the page.
LONGEST_WORD_PT = 62.0


@cache
def load_fonts() -> frozenset[int]:
    """Register the fonts, and return the characters that both have."""
    folder = Path(get_data_path(), "fonts", "ttf")
    fonts = [TTFont(name, str(folder / f"{name}.ttf")) for name in (REGULAR, BOLD)]
    for font in fonts:
        pdfmetrics.registerFont(font)
    regular, bold = (frozenset(font.face.charToGlyph) for font in fonts)
    return regular & bold


def legible(text: str) -> str:
    """A character that the font lacks is spelt out, since empty boxes would all look alike."""
    if text.isascii():
        return text
    known = load_fonts()
    return "".join(c if ord(c) in known else f"[U+{ord(c):04X}]" for c in text)


def text_width(text: str, size: float, *, bold: bool = False) -> float:
    """In points."""
    return pdfmetrics.stringWidth(legible(text), BOLD if bold else REGULAR, size)


def paragraph(
    text: str, size: float, ink: str = INKS[""], *, bold: bool = False, **style: Any
) -> Paragraph:
    """Text that wraps, and is never read as markup."""
    look = ParagraphStyle("", fontSize=size, leading=LINE_PITCH * size, **style)
    look.fontName, look.textColor = BOLD if bold else REGULAR, HexColor(ink)
    return Paragraph(escape(legible(text)), look)


def set_table(table: Table, width: float) -> LongTable:
    """A table whose headings come again on each page."""
    sides = [TA_RIGHT if column.is_numeric else TA_LEFT for column in table.columns]
    # Text after a number would touch it.
    indents = [0, *(INDENT_PT * (pair == (TA_RIGHT, TA_LEFT)) for pair in pairwise(sides))]
    widths = _column_widths(table.columns, width - sum(indents))
    headings = [
        paragraph(column.heading, TABLE_PT, bold=True, alignment=side)
        for column, side in zip(table.columns, sides, strict=True)
    ]
    rows = [list(map(_table_cell, row, widths, sides)) for row in table.rows]
    style = [
        *_plain_style(TABLE_PT),
        ("BACKGROUND", (0, 0), (-1, 0), HexColor(SHADE)),
        ("VALIGN", (0, 0), (-1, 0), "BOTTOM"),
        ("LINEBELOW", (0, 1), (-1, -1), 0.3, HexColor(RULE)),
        *(("ALIGN", (i, 0), (i, -1), "RIGHT") for i, side in enumerate(sides) if side == TA_RIGHT),
        *(("LEFTPADDING", (i, 0), (i, -1), PADDING_PT + n) for i, n in enumerate(indents)),
    ]
    widths = [each + indent for each, indent in zip(widths, indents, strict=True)]
    is_tall = _could_outgrow_a_page(cell for row in table.rows for cell in row)
    return LongTable(
        [headings, *rows], widths, style=style, repeatRows=1, splitInRow=is_tall, spaceAfter=5
    )


def head_height(table: Table, width: float) -> float:
    """About the height of a table's headings and first two rows."""
    columns = [replace(column, cells=column.cells[:2]) for column in table.columns]
    return set_table(replace(table, columns=columns), width).wrap(width, math.inf)[1]


def set_fields(fields: Fields, width: float) -> LongTable:
    """Two fields to a line, or one where its value is long."""
    value_width = width / 2 - LABEL_WIDTH_PT
    rows: list[list[Paragraph | str]] = []
    style, has_room = _plain_style(FIELD_PT, 1), False
    for label, cell in fields.items:
        pair = [paragraph(label, FIELD_PT, GREY), paragraph(cell.text, FIELD_PT, INKS[cell.tone])]
        if text_width(cell.text, FIELD_PT) > value_width - 2 * PADDING_PT:
            style.append(("SPAN", (1, len(rows)), (3, len(rows))))
            rows.append([*pair, "", ""])
            has_room = False
        elif has_room:
            rows[-1][2:], has_room = pair, False
        else:
            rows.append([*pair, "", ""])
            has_room = True
    widths = [LABEL_WIDTH_PT, value_width] * 2
    is_tall = _could_outgrow_a_page(cell for _, cell in fields.items)
    return LongTable(rows, widths, style=style, splitInRow=is_tall, spaceAfter=4)


def _could_outgrow_a_page(cells: Iterable[Cell]) -> bool:
    return any(len(legible(cell.text)) > TALL_TEXT for cell in cells)


def _plain_style(size: float, padding: float = 1.8) -> list[Any]:
    everywhere = (0, 0), (-1, -1)
    return [
        ("FONT", *everywhere, REGULAR, size, LINE_PITCH * size),
        ("TEXTCOLOR", *everywhere, HexColor(INKS[""])),
        ("VALIGN", *everywhere, "TOP"),
        *((f"{side}PADDING", *everywhere, PADDING_PT) for side in ("LEFT", "RIGHT")),
        *((f"{side}PADDING", *everywhere, padding) for side in ("TOP", "BOTTOM")),
    ]


def _table_cell(cell: Cell, width: float, side: int) -> Paragraph | str:
    """A plain string is set many times faster than a paragraph."""
    if not cell.tone and text_width(cell.text, TABLE_PT) <= width - 2 * PADDING_PT:
        return legible(cell.text)
    return paragraph(cell.text, TABLE_PT, INKS[cell.tone], bold=bool(cell.tone), alignment=side)


def _column_widths(columns: Sequence[Column], width: float) -> list[float]:
    """Each gets its least, and the rest goes first to those whose cells need the least more."""
    least, wished = map(list, zip(*map(_width_range, columns), strict=True))
    widths, spare = least.copy(), width - sum(least)
    if spare <= 0:
        # Text gives way first, since a number that wraps is easily misread.
        slack = [0 if c.is_numeric else each / 2 for c, each in zip(columns, least, strict=True)]
        share = min(1, -spare / (sum(slack) or 1))
        widths = [each - share * own for each, own in zip(least, slack, strict=True)]
        return [each * width / sum(widths) for each in widths]
    by_need = sorted(range(len(columns)), key=lambda i: wished[i] - least[i])
    for done, i in enumerate(by_need):
        given = min(wished[i] - least[i], spare / (len(columns) - done))
        widths[i] += given
        spare -= given
    return [each * width / sum(widths) for each in widths]


def _width_range(column: Column) -> tuple[float, float]:
    """What a column needs with every text wrapped, and with none of its cells wrapped."""
    words = [(word, True) for word in column.heading.split()]
    words += {(word, bool(cell.tone)) for cell in column.cells for word in cell.text.split()}
    word = max((text_width(text, TABLE_PT, bold=bold) for text, bold in words), default=0)
    cells = [text_width(cell.text, TABLE_PT, bold=bool(cell.tone)) for cell in column.cells]
    least = min(max([word, *cells]), LONGEST_WORD_PT)
    margin = 2 * PADDING_PT + 0.5
    return least + margin, max([least, *cells]) + margin
