"""A report as A4 pages."""

from __future__ import annotations

import io
from collections.abc import Iterator

from reportlab import rl_config
from reportlab.lib.colors import HexColor
from reportlab.lib.pagesizes import A4
from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import (
    BaseDocTemplate,
    CondPageBreak,
    Flowable,
    Frame,
    HRFlowable,
    Image,
    PageBreak,
    PageTemplate,
)

from chromd.engine.reports.chromatogram import picture_bytes
from chromd.engine.reports.document import Block, Document, Fields, Note, Picture, Table
from chromd.engine.reports.pdf_type import (
    GREY,
    INKS,
    NAVY,
    REGULAR,
    RULE,
    head_height,
    legible,
    load_fonts,
    paragraph,
    set_fields,
    set_table,
    text_width,
)

MARGIN, FOOT = 15 * mm, 21 * mm
WIDTH, HEIGHT = A4[0] - 2 * MARGIN, A4[1] - MARGIN - FOOT
PAPERS = {"": "#eef2f6", "good": "#e3f3e8", "doubt": "#fdf2d9", "bad": "#fbe4e2"}
PICTURE_DPI = 200
FOOT_PT = 6.5
# A heading needs room for itself, a table's head and its first rows.
HEADING_ROOM_PT, SECTION_HEADING_PT = 62, 30
CURVE_ROOM_PT = 310


def render_pdf(document: Document, imprint: str) -> bytes:
    """With fonts embedded, an outline, and on each page its number and what it belongs to."""
    load_fonts()
    rl_config.useA85 = 0  # Spelling pictures out in ASCII takes longer than drawing them.
    file = io.BytesIO()
    pages = _Pages(file, document, imprint)
    story = list(_story(document, pages, is_annex=False))
    for annex in document.annexes:
        story += [PageBreak(), *_story(annex, pages, is_annex=True)]
    story.append(paragraph("End of report", 7, GREY, spaceBefore=6))
    # This empties the list as it goes, which frees each picture's pixels.
    pages.build(story, canvasmaker=_Counting)
    return file.getvalue()


class _Counting(Canvas):
    """Every page refers to one form for the page count, which is filled in last."""

    def save(self) -> None:
        self.beginForm("count")
        self.setFont(REGULAR, FOOT_PT)
        self.setFillColor(HexColor(GREY))
        self.drawString(0, 3, str(self.getPageNumber() - 1))
        self.endForm()
        super().save()


class _Pages(BaseDocTemplate):
    """``current`` is the report or annex that is being set."""

    def __init__(self, file: io.BytesIO, document: Document, imprint: str) -> None:
        title = f"{document.title}: {document.subject}"
        super().__init__(
            file, pagesize=A4, title=title, author="", creator="chromd", initialFontName=REGULAR
        )
        self.current, self._whole, self._imprint = document, document, imprint
        frame = Frame(MARGIN, FOOT, WIDTH, HEIGHT, 0, 0, 0, 0)
        self.addPageTemplates(PageTemplate(frames=[frame], onPageEnd=self._write_foot))

    def _write_foot(self, canvas: Canvas, _: BaseDocTemplate) -> None:
        upper, lower, right = FOOT - 16, FOOT - 25, MARGIN + WIDTH - 14
        canvas.setStrokeColor(HexColor(RULE))
        canvas.line(MARGIN, FOOT - 7, MARGIN + WIDTH, FOOT - 7)
        canvas.setFont(REGULAR, FOOT_PT)
        canvas.setFillColor(HexColor(GREY))
        whole = "" if self.current is self._whole else f" · {self._whole.reference}"
        about = f"{self.current.reference} · {self.current.subject}"
        for height, text in ((upper, about), (lower, self._imprint + whole)):
            canvas.drawString(MARGIN, height, _shortened(text, WIDTH - 75))
        canvas.drawRightString(right, upper, f"Page {canvas.getPageNumber()} of ")
        canvas.translate(right, upper - 3)
        canvas.doForm("count")


class _Bookmark(Flowable):
    def __init__(self, pages: _Pages, document: Document, title: str, level: int) -> None:
        super().__init__()
        self._pages, self._document, self._title, self._level = pages, document, title, level

    def draw(self) -> None:
        self._pages.current = self._document
        self.canv.bookmarkHorizontal(str(id(self)), 0, 0)
        self.canv.addOutlineEntry(self._title, str(id(self)), self._level, closed=True)


def _story(document: Document, pages: _Pages, *, is_annex: bool) -> Iterator[Flowable]:
    if is_annex:
        yield _Bookmark(pages, document, document.subject, 0)
    yield paragraph(document.title, 9, GREY)
    yield paragraph(document.subject, 15, NAVY, bold=True, spaceAfter=2)
    yield paragraph(document.reference, 8, GREY, spaceAfter=4)
    yield from map(_notice, document.notices)
    for section in document.sections:
        bodies = [list(_block(block)) for block in section.blocks]
        rooms = list(map(_room, section.blocks, bodies, [*section.blocks[1:], None]))
        yield CondPageBreak(SECTION_HEADING_PT + rooms[0])
        yield _Bookmark(pages, document, section.title, int(is_annex))
        yield paragraph(section.title, 10.5, NAVY, bold=True, spaceBefore=7)
        yield HRFlowable("100%", 0.6, color=HexColor(NAVY), spaceBefore=1, spaceAfter=4)
        for room, body in zip(rooms, bodies, strict=True):
            yield from (CondPageBreak(room), *body)


def _room(block: Block, body: list[Flowable], following: Block | None) -> float:
    """What must be left of a page for a block to start on it. A curve stays with its figures."""
    if isinstance(body[0], Image):
        return body[0].drawHeight
    if isinstance(block, Fields) and isinstance(following, Picture):
        return CURVE_ROOM_PT
    return 20 if isinstance(block, Note) else HEADING_ROOM_PT


def _notice(note: Note) -> Flowable:
    box = {"borderPadding": 4, "leftIndent": 4, "rightIndent": 4, "spaceBefore": 11}
    paper = HexColor(PAPERS[note.tone])
    return paragraph(
        note.text, 8.5, INKS[note.tone], bold=True, backColor=paper, spaceAfter=4, **box
    )


def _block(block: Block) -> Iterator[Flowable]:
    match block:
        case Note():
            yield paragraph(block.text, 7, INKS[block.tone], spaceAfter=3)
        case Picture():
            yield _picture(block)
        case Fields():
            yield from _caption(block.title, 20)
            yield set_fields(block, WIDTH)
        case Table():
            for part in block.parts:
                yield from _caption(part.title, head_height(part, WIDTH))
                yield set_table(part, WIDTH)


def _caption(title: str, below: float) -> Iterator[Flowable]:
    """With ``below`` points of what it announces on the same page."""
    if title:
        yield CondPageBreak(min(SECTION_HEADING_PT + below, HEIGHT / 2))
        yield paragraph(title, 8, bold=True, spaceBefore=4, spaceAfter=3)


def _picture(picture: Picture) -> Image:
    figure = picture.draw()
    width, height = figure.get_size_inches()
    scale = min(WIDTH / width, (HEIGHT - 2 * SECTION_HEADING_PT) / height)
    png = picture_bytes(figure, "png", PICTURE_DPI)
    return Image(io.BytesIO(png), width * scale, height * scale)


def _shortened(text: str, width: float) -> str:
    kept = text
    while text_width(kept, FOOT_PT) > width:
        kept = kept[: len(kept) * 19 // 20]
    return legible(text if kept == text else f"{kept}…")
