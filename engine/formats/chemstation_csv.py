"""Reading ChemStation's CSV export, whose times are minutes although no heading says so."""

from __future__ import annotations

import codecs
import re

from chromd.engine.formats import exports
from chromd.engine.formats.contents import Contents
from chromd.engine.formats.csv_reader import read_table
from chromd.engine.formats.layout import numeric_share
from chromd.engine.tables.delimited import split_table

# Perhaps a row of wavelengths, then times with more decimals than anything else prints.
_START = re.compile(r"(?:[,\t][-\d.,\t]*\n)?(?:-?\d+\.\d{10,}[,\t].*\n){2}")


def is_chemstation_csv(data: bytes) -> bool:
    """Whether the text is UTF-16 with ChemStation's numbers and no words above them."""
    return data.startswith(codecs.BOM_UTF16_LE) and bool(_START.match(exports.opening(data)))


def read_chemstation_csv(data: bytes, time_unit: str | None) -> Contents:
    """Read a signal for each column."""
    lines, _ = exports.export_lines(data)
    return read_table(split_table("\n".join([*lines, ""]), numeric_share), time_unit or "min")
