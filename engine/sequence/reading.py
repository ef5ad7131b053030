"""Finding the sequence table in a file."""

from __future__ import annotations

from itertools import islice
from pathlib import Path

from chromd.engine.errors import InputError
from chromd.engine.sample import SequenceLine
from chromd.engine.sequence.columns import IDENTITIES, is_sample_id, known_field
from chromd.engine.sequence.lines import LineReader, Table
from chromd.engine.tables.archive import Archive, is_archive
from chromd.engine.tables.delimited import SPACES, Delimited, Row, split_table
from chromd.engine.tables.text import decode
from chromd.engine.tables.workbook import is_workbook, read_sheets

LARGEST_FILE_BYTES = 2**23
MOST_LINES = 10_000
MOST_TITLE_ROWS = 50
MOST_COLUMNS = 128
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_NO_HEADER = "no row of headings was found; a table needs a column Vial, Name or File"


def read_sequence(path: Path | str) -> list[SequenceLine]:
    """Read a sequence table from a CSV, TSV or xlsx file.

    Raises:
        InputError: With every problem of the table, each with its line.
    """
    try:
        with Path(path).open("rb") as file:
            data = file.read(LARGEST_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    return parse_sequence(data, str(path))


def parse_sequence(data: bytes, source: str) -> list[SequenceLine]:
    """As :func:`read_sequence`, from a file's bytes. ``source`` names it in errors."""
    try:
        reader = LineReader(_find_table(data))
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    lines = reader.lines()
    if reader.problems:
        separator = " " if len(reader.problems) == 1 else "\n  "
        raise InputError(separator.join([f"{source}:", *reader.problems]))
    return lines


def _find_table(data: bytes) -> Table:
    if len(data) > LARGEST_FILE_BYTES:
        raise InputError(f"larger than the limit of {LARGEST_FILE_BYTES >> 20} MiB")
    if is_archive(data) and is_workbook(Archive(data)):
        return _in_workbook(data)
    if is_archive(data) or data.startswith(_OLD_EXCEL):
        raise InputError("this kind of file cannot be read; save it as xlsx or CSV")
    return _in_text(decode(data)[0])


def _in_workbook(data: bytes) -> Table:
    sheets = [sheet for sheet in read_sheets(data) if _header(sheet.rows)]
    named = [sheet for sheet in sheets if sheet.name.strip().casefold() == "sequence"]
    likely = [s for s in sheets if max(map(_known_count, s.rows[: MOST_TITLE_ROWS + 1])) > 1]
    sheets = named or likely or sheets
    if len(sheets) > 1:
        names = ", ".join(repr(sheet.name) for sheet in sheets)
        raise InputError(f"the sheets {names} each hold a table; name the one to run 'Sequence'")
    return _table(sheets[0].rows if sheets else [])


def _in_text(text: str) -> Table:
    split = split_table(text, lambda row: _known_count(row) ** 2 if row.line < 100 else 0)
    if split.separator == SPACES:
        # Names hold spaces, and an empty cell would shift the rest: this is a single column.
        split = Delimited(split.text, "\t", split.first_line)
    rows = list(islice(split.rows(), MOST_TITLE_ROWS + MOST_LINES + 2))
    table = _table(rows, "." if split.separator == "," else "")
    *others, last = table.rows
    width = len(table.header.cells)
    is_short = len(last.cells) < width and all(len(row.cells) >= width for row in others)
    if others and is_short and not text.endswith("\n"):
        raise InputError(f"line {last.line} lacks its last cells; is the file cut short?")
    return table


def _table(rows: list[Row], usual_mark: str = "") -> Table:
    header = _header(rows)
    if header is None:
        raise InputError(_NO_HEADER)
    if any(header.cells[MOST_COLUMNS:]):
        raise InputError(f"line {header.line} has more than {MOST_COLUMNS} columns, the limit")
    below = [row for row in rows if row.line > header.line]
    if len(below) > MOST_LINES:
        raise InputError(f"more than {MOST_LINES} lines, the limit")
    body = [row for row in below if row.cells != header.cells and not _is_comment(row)]
    if not body:
        raise InputError(f"there are no samples under the headings in line {header.line}")
    return Table(header, body, usual_mark)


def _header(rows: list[Row]) -> Row | None:
    """Of the first rows, the one with the most known headings."""
    best = max(rows[: MOST_TITLE_ROWS + 1], key=_known_count, default=None)
    return best if best and _known_count(best) else None


def _known_count(row: Row) -> int:
    """How many fields a row would name as a header; none unless one tells the samples apart."""
    cells = filter(None, row.cells[:MOST_COLUMNS])
    fields = {"name" if is_sample_id(cell) else known_field(cell) for cell in cells} - {None}
    return len(fields) if fields & {*IDENTITIES} else 0


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith(("# ", "```")) and not any(row.cells[1:])
