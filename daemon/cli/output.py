"""Printing for people and for programs."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Sequence

import typer
from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from chromd.daemon.text import printable

# Into a pipe or file no line is wrapped.
UNWRAPPED_WIDTH = 10_000
STATE_STYLES = {
    "offline": "bright_black",
    "standby": "white",
    "not_ready": "yellow",
    "ready": "green",
    "prerun": "magenta",
    "running": "blue",
    "postrun": "magenta",
    "error": "red",
    "warning": "yellow",
    "paused": "yellow",
    "failed": "red",
    "uncertain": "red",
    "aborted": "yellow",
    "interrupted": "yellow",
}


def console() -> Console:
    """A console on standard output."""
    return Console(width=None if sys.stdout.isatty() else UNWRAPPED_WIDTH, highlight=False)


def print_json(document: object) -> None:
    """One line of JSON."""
    from pydantic_core import to_json

    typer.echo(to_json(document))


def plain(text: object, style: str = "") -> Text:
    """Names come from files and devices, so they carry neither markup nor control codes."""
    return Text("" if text is None else printable(str(text)), style)


def state_text(state: str) -> Text:
    """A state or level in its colour."""
    return plain(state, STATE_STYLES.get(state, ""))


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> RenderableType:
    """A table whose cells fold where they do not fit, so that nothing is cut."""
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in headings:
        grid.add_column(plain(heading), overflow="fold")
    for row in rows:
        grid.add_row(*(cell if isinstance(cell, Text) else plain(cell) for cell in row))
    return grid
