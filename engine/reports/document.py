"""What a report says, in no format. Every format renders this, so that none can disagree."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, ClassVar, Literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Tone = Literal["", "good", "doubt", "bad"]
UNMEASURED = "–"
# In characters of a table's type: the width of a page, and what a column of text can shrink to.
PAGE_WIDTH, NARROWEST_TEXT, COLUMN_GAP = 120, 14, 2


@dataclass(frozen=True)
class Cell:
    """Pages show ``text``. Spreadsheets hold ``number``, unrounded, where there is one."""

    text: str = ""
    number: float | None = None
    tone: Tone = ""

    def __post_init__(self) -> None:
        # XML forbids control characters, and those for direction would reorder their neighbours.
        if not self.text.isprintable():
            shown = (c if c.isprintable() else _escaped(c) for c in self.text)
            object.__setattr__(self, "text", "".join(shown))

    def __str__(self) -> str:
        return self.text


def _escaped(character: str) -> str:
    return " " if character.isspace() else character.encode("unicode_escape").decode()


def cell(value: Cell | str | int | None) -> Cell:
    """Text or a count as a cell."""
    if isinstance(value, Cell):
        return value
    return Cell(str(value), value) if isinstance(value, int) else Cell(value or "")


@dataclass(frozen=True)
class Column:
    """A heading and its cells."""

    heading: str
    cells: Sequence[Cell]

    @property
    def is_numeric(self) -> bool:
        """Whether it lines up on the right."""
        shown = [each for each in self.cells if each.text not in ("", UNMEASURED)]
        return all(each.number is not None for each in shown)

    @property
    def least_width(self) -> int:
        """In characters. Text wraps, and numbers do not."""
        widest = max((len(each.text) for each in self.cells), default=0)
        word = max(map(len, self.heading.split()), default=0)
        # Where most texts are long they get more, or the rows would grow too tall to read.
        long = sum(len(each.text) > 3 * NARROWEST_TEXT for each in self.cells)
        narrowest = NARROWEST_TEXT * (2 if 2 * long > len(self.cells) else 1)
        body = widest if self.is_numeric else min(widest, narrowest)
        return max(body, min(word, NARROWEST_TEXT)) + COLUMN_GAP


def column(heading: str, values: Iterable[Cell | str | int | None]) -> Column:
    """A column of cells, texts or counts."""
    return Column(Cell(heading).text, [cell(value) for value in values])


@dataclass(frozen=True)
class Table:
    """Columns of one length. The first ``keys`` of them say what a row is about."""

    kind: ClassVar[str] = "table"
    title: str
    columns: Sequence[Column]
    keys: int = 1

    @property
    def rows(self) -> list[tuple[Cell, ...]]:
        """The cells, across."""
        return list(zip(*(each.cells for each in self.columns), strict=True))

    @property
    def parts(self) -> list[Table]:
        """As tables that fit the width of a page, each with the key columns."""
        keys = list(self.columns[: self.keys])
        groups = [list(keys)]
        for each in self.columns[self.keys :]:
            is_full = sum(c.least_width for c in (*groups[-1], each)) > PAGE_WIDTH
            if is_full and len(groups[-1]) > len(keys):
                groups.append(list(keys))
            groups[-1].append(each)
        later = f"{self.title} (more columns)" if self.title else "More columns"
        return [
            replace(self, title=later if number else self.title, columns=group)
            for number, group in enumerate(groups)
        ]


def table(title: str, keys: Sequence[Column], *others: Column) -> list[Block]:
    """A table without its empty columns, or nothing where only the keys are left."""
    kept = [c for c in others if any(each.text not in ("", UNMEASURED) for each in c.cells)]
    keys = [c for c in keys if any(each.text for each in c.cells)]
    return [Table(Cell(title).text, [*keys, *kept], len(keys))] if kept else []


@dataclass(frozen=True)
class Fields:
    """Values under their labels."""

    kind: ClassVar[str] = "fields"
    title: str
    items: Sequence[tuple[str, Cell]]


def fields(title: str, items: Iterable[tuple[str, Cell | str | int | None]]) -> list[Block]:
    """The fields that have a value, or nothing where none has."""
    kept = [(Cell(label).text, cell(value)) for label, value in items if cell(value).text]
    return [Fields(Cell(title).text, kept)] if kept else []


@dataclass(frozen=True)
class Picture:
    """A figure. It is drawn only for a format that shows it; ``title`` says what it shows."""

    kind: ClassVar[str] = "picture"
    title: str
    draw: Callable[[], Figure]


@dataclass(frozen=True)
class Note(Cell):
    """A sentence on its own."""

    kind: ClassVar[str] = "note"


Block = Table | Fields | Picture | Note


@dataclass(frozen=True)
class Section:
    """``name`` is for templates, ``title`` for readers."""

    name: str
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Document:
    """A report.

    Attributes:
        subject: What it is about, such as a sample's name.
        reference: Identifies it on every page.
        notices: What a reader must not miss, such as the verdict.
        annexes: The reports of a sequence's injections.
    """

    kind: Literal["injection", "calibration", "sequence"]
    title: str
    subject: str
    reference: str
    notices: Sequence[Note]
    sections: Sequence[Section]
    annexes: Sequence[Document] = field(default_factory=list)

    def __post_init__(self) -> None:
        for name in ("subject", "reference"):
            object.__setattr__(self, name, Cell(getattr(self, name)).text)
        object.__setattr__(self, "sections", [each for each in self.sections if each.blocks])
