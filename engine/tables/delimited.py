"""From delimited text to rows of cells."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

from chromd.engine.errors import InputError

SPACES = " "
# On a tie the earlier wins: commas and spaces also occur inside numbers and names.
SEPARATORS = ("\t", ";", "|", ",", SPACES)
LONGEST_LINE = 2**17
MOST_COLUMNS = 2000
CHUNK_CHARACTERS = 2**18
SAMPLE_LINES = 1200

_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
# Between spaces, a unit in brackets belongs to the word before it.
_WORD = re.compile(r'"([^"]*)"|([^ \t\n]+(?: [(\[][^)\]]*[)\]])?)')


class Row(NamedTuple):
    """A row with something in it. Cells are trimmed."""

    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        """The cell's text; empty past the end of the row."""
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Delimited:
    """Whole lines of delimited text, each ending in a line feed except perhaps the last."""

    text: str
    separator: str
    first_line: int = 1

    def rows(self) -> Iterator[Row]:
        """The rows that are not empty."""
        for chunk in self.chunks():
            for line, cells in chunk._split():
                if len(cells) > MOST_COLUMNS:
                    raise InputError(f"line {line} has more than {MOST_COLUMNS} columns, the limit")
                trimmed = [cell.strip() for cell in cells]
                if any(trimmed):
                    yield Row(line, trimmed)

    def chunks(self, from_line: int = 0) -> Iterator[Delimited]:
        """The text from a line on, in pieces that end between rows."""
        start, line = 0, self.first_line
        while line < from_line:
            start, line = self._line_end(start), line + 1
        while start < len(self.text):
            piece = self.text[start : self._chunk_end(start)]
            yield Delimited(piece, self.separator, line)
            start, line = start + len(piece), line + piece.count("\n")

    def _chunk_end(self, start: int) -> int:
        end = self._line_end(start + CHUNK_CHARACTERS)
        # An odd count of quotes is a line break inside a cell, if another quote follows soon.
        while self.text.count('"', start, end) % 2 and end - start < 2 * CHUNK_CHARACTERS:
            quote = self.text.find('"', end, end + LONGEST_LINE)
            if quote < 0:
                break
            end = self._line_end(quote)
        return end

    def _line_end(self, position: int) -> int:
        end = self.text.find("\n", position, position + LONGEST_LINE) + 1
        if not end and position + LONGEST_LINE < len(self.text):
            line = self.first_line + self.text.count("\n", 0, position)
            raise InputError(f"line {line} is longer than {LONGEST_LINE} characters, the limit")
        return end or len(self.text)

    def _split(self) -> Iterator[tuple[int, list[str]]]:
        lines = io.StringIO(self.text)
        if self.separator == SPACES:
            for line, text in enumerate(lines, self.first_line):
                yield line, [quoted or bare for quoted, bare in _WORD.findall(text)]
            return
        # The reader asks for the empty line at the end only while it is inside a quoted cell,
        # or once it has returned every row.
        count = self.text.count("\n") + (not self.text.endswith("\n"))
        reader = csv.reader(chain(lines, [""]), delimiter=self.separator, skipinitialspace=True)
        line = self.first_line
        try:
            for cells in reader:
                if cells and reader.line_num > count:
                    raise InputError(f"line {line}: a quote is not closed; is the file cut short?")
                yield line, cells
                line = self.first_line + reader.line_num
        except csv.Error:
            raise InputError(f"line {line}: a quote is not closed, or a cell is too long") from None


def split_table(text: str, fit: Callable[[Row], float]) -> Delimited:
    """Split text at the separator it declares, or else the one whose first rows ``fit`` best."""
    if declared := _DECLARED.match(text):
        return Delimited(text[declared.end() :], declared[1], first_line=2)
    sample = text[:CHUNK_CHARACTERS]
    candidates = [Delimited(sample, mark) for mark in SEPARATORS if mark in sample]
    if len(candidates) > 1:
        candidates.sort(key=lambda table: -_score(table, fit))
    return Delimited(text, candidates[0].separator if candidates else ",")


def _score(table: Delimited, fit: Callable[[Row], float]) -> float:
    score = 0.0
    # What is wrong with the text is reported when it is read, with the separator that won.
    with suppress(InputError):
        for row in table.rows():
            score += fit(row)
            if row.line > SAMPLE_LINES:
                break
    return score
