"""Reading reports back."""

import csv
import io
import re
from html import unescape

from openpyxl import load_workbook
from pypdf import PdfReader


def rows_of(report):
    return list(csv.reader(io.StringIO(report.decode("utf-8-sig"))))


def text_of(report, kind):
    """All of its words, with one space between them."""
    if kind == "html":
        parts = [unescape(re.sub(r"<[^>]*>", " ", report.decode()))]
    elif kind == "pdf":
        parts = [page.extract_text() for page in PdfReader(io.BytesIO(report)).pages]
    elif kind == "csv":
        parts = [field for row in rows_of(report) for field in row]
    else:
        rows = (row for sheet in load_workbook(io.BytesIO(report)) for row in sheet.values)
        parts = [str(value) for row in rows for value in row if value is not None]
    return " ".join(" ".join(parts).split())
