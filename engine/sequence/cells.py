"""What the cells of a sequence table mean."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

from chromd.engine.errors import InputError
from chromd.engine.sample import SampleType
from chromd.engine.sequence.columns import CUSTOM, QUANTITIES, Column
from chromd.engine.tables.formulas import unguard
from chromd.engine.tables.numbers import parse_number

_TYPE_WORDINGS: dict[SampleType, str] = {
    "sample": "sample samp smp spl unknown unk unknownsample",
    "standard": "standard std cal calib calibration calibrant calibrator calstd calstandard "
    "calibrationstandard calibrationstd",
    "qc": "qc control ctrl qualitycontrol controlsample qcsample check checkstandard checkstd",
    "blank": "blank blk blankrun solvent solventblank doubleblank matrixblank",
}
_TYPES = {word: kind for kind, words in _TYPE_WORDINGS.items() for word in words.split()}
_NOTHING = {"", "-", "–", "—", "n/a", "na", "n.a.", "none"}
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|(?:DIV/0|REF|VALUE|NUM|NULL|SPILL)!|NAME\?|#{2,})")
_WHOLE = re.compile(r"0*(\d{1,9})(?:[.,]0{1,2})?", re.ASCII)
_LEVEL_PREFIX = re.compile(r"^(?:level|lvl|cal|std|l)[ _]?", re.IGNORECASE)
_DATE = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d:\d\d:\d\d|\d\d?[-. ]+[A-Za-z]{3}|\d+/\d+/\d+")
_ROUNDED_ID = re.compile(r"\d[.,]\d+E\+\d\d")
# Not 007, 12E3, +4930123 or an id of ten digits and more.
_PLAIN = re.compile(r"[-−]?(?:0|[1-9]\d{0,8})(?:[.,]\d{1,20})?(?:[eE][-+]\d{1,2})?", re.ASCII)

Value = str | float | None


@dataclass(frozen=True)
class Notation:
    """The decimal marks that a table is seen to use."""

    marks: frozenset[str]

    @classmethod
    def of(cls, cells: Iterable[str], otherwise: str = "") -> Notation:
        """From the numbers that can be read in only one way."""
        marks = set()
        for cell in cells:
            point, comma = parse_number(cell, "."), parse_number(cell, ",")
            if (point is None) != (comma is None) and not _is_stored_number(cell):
                marks.add("," if point is None else ".")
        return cls(frozenset(marks or otherwise))

    def number(self, cell: str) -> float:
        """A lone mark before three digits counts only as the table's one decimal mark."""
        point, comma = parse_number(cell, "."), parse_number(cell, ",")
        readings = sorted({value for value in (point, comma) if value is not None}, key=abs)
        if not readings:
            raise InputError(f"{cell!r:.60} is not a number")
        if len(readings) == 1 or _is_stored_number(cell) or self.marks == set(cell) & {".", ","}:
            return readings[0]
        small, large = (f"{value:g}" for value in readings)
        raise InputError(
            f"{cell!r} may be {small} or {large}; write {large} with no mark, "
            f"or {small} with a fourth decimal"
        )


def is_plain_number(cell: str) -> bool:
    """Whether a cell can hardly be an id or a code."""
    return bool(_PLAIN.fullmatch(cell)) and not _ROUNDED_ID.fullmatch(cell)


def read_cell(cell: str, column: Column, notation: Notation) -> Value:
    """The cell's value, or None where it gives none."""
    if not cell:
        return None
    if column.field == CUSTOM:
        return notation.number(cell) if is_plain_number(cell) else str(unguard(cell))
    if _SPREADSHEET_ERROR.fullmatch(cell):
        raise InputError(f"{cell:.20} is a spreadsheet's error value")
    if column.field in ("name", "lims_id"):
        return _label(cell)
    if cell.casefold() in _NOTHING:
        return None
    if column.field in QUANTITIES:
        value = notation.number(cell) * column.scale
        # Data systems write 0 for an amount that is not used.
        return None if value == 0 and column.field in ("amount", "istd_amount") else value
    return _READERS[column.field](cell)


def _is_stored_number(cell: str) -> bool:
    """A workbook's numbers come as a kind of text of their own, always with a decimal point."""
    return type(cell) is not str


def _label(cell: str) -> str:
    if _ROUNDED_ID.fullmatch(cell):
        raise InputError(f"a spreadsheet has rounded this to {cell}; format the column as text")
    return " ".join(unguard(cell).splitlines())


def _vial(cell: str) -> str:
    if _DATE.fullmatch(cell):
        raise InputError(f"a spreadsheet has made a date of it, {cell}; format the column as text")
    whole = _WHOLE.fullmatch(cell)
    return whole[1] if whole else _label(cell)


def _whole(cell: str) -> int:
    if whole := _WHOLE.fullmatch(cell):
        return int(whole[1])
    raise InputError(f"{cell!r:.60} is not a whole number")


def _level(cell: str) -> int | None:
    return _whole(_LEVEL_PREFIX.sub("", cell) or cell) or None


def _type(cell: str) -> str:
    if kind := _TYPES.get(re.sub(r"[\W_]", "", cell.casefold())):
        return kind
    raise InputError(f"{cell!r:.60} is unknown; write sample, standard, QC or blank")


def _path(cell: str) -> str:
    return unguard(cell).strip('"').replace("\\", "/")


_READERS = {
    "vial": _vial,
    "type": _type,
    "level": _level,
    "replicates": _whole,
    "method": _path,
    "file": _path,
}
