"""XML from outside as a tree whose elements know their lines. Nothing is fetched or expanded."""

from __future__ import annotations

import codecs
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.parsers.expat import ErrorString

from chromd.engine.errors import InputError

# About 2000 samples with every element. In base 64 it still fits a request to the daemon.
LARGEST_BYTES = 2**21
DEEPEST = 32
MOST_ELEMENTS = 100_000
# The parser goes through every declared attribute at each element. Cerity's DTD has 25.
MOST_DECLARED_ATTRIBUTES = 200

# In this order, since UTF-32's mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    *(("<".encode(name), name) for name in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")),
)
_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,100}?encoding\s*=\s*[\"']([\w.:-]{1,40})[\"']")
# Windows writes its own supersets under these names. Bytes that read as ASCII are not UTF-16,
# whatever .NET declares.
_MEANT = {"shift_jis": "cp932", "windows-31j": "cp932", "gb2312": "gbk", "utf-16": "utf-8"}
_REFERENCE = re.compile(
    r"<!--.*?(?:-->|\Z)|<!\[CDATA\[.*?(?:\]\]>|\Z)|&(?!(?:amp|lt|gt|quot|apos);)([\w.:-]+);",
    re.DOTALL,
)
_LATIN = ("iso8859-1", "iso8859-15", "cp1252")


@dataclass
class Element:
    """``written`` is the name as in the file. Attributes are under their ``key_of``."""

    written: str
    line: int
    attributes: dict[str, str]
    children: list[Element] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        """Its own text, on one line and trimmed."""
        return re.sub(r"[ \t]*\n\s*", " ", "".join(self.pieces).replace("\r", "\n")).strip()


def key_of(name: str) -> str:
    """A name without its namespace, case and punctuation."""
    return re.sub(r"[\W_]", "", name.rpartition("}")[2]).casefold()


def read_bytes(path: Path) -> bytes:
    """A file's contents, if they are within the limit."""
    with path.open("rb") as file:
        data = file.read(LARGEST_BYTES + 1)
    if len(data) > LARGEST_BYTES:
        raise InputError(f"{path}: larger than the limit of {LARGEST_BYTES >> 20} MiB; split it")
    return data


def parse(data: bytes) -> Element:
    """The root. A document type may be named, as Cerity's files do, but is not read."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import DefusedXMLParser, ParseError

    if len(data) > LARGEST_BYTES:
        raise InputError(f"larger than the limit of {LARGEST_BYTES >> 20} MiB; split it")
    text = _decode(data)
    body = text.lstrip()
    builder = _Builder(text.count("\n", 0, len(text) - len(body)))
    parser: Any = DefusedXMLParser(target=builder)
    builder.listen_to(parser.parser)
    try:
        parser.feed(body.encode(errors="surrogatepass").decode(errors="replace"))
        parser.close()
    except ParseError as error:
        line = error.position[0] + builder.lines_before
        cause = ErrorString(error.code).removeprefix("not well-formed (").removesuffix(")")
        raise InputError(f"line {line}: not well-formed XML, or cut short ({cause})") from None
    except DefusedXmlException:
        raise InputError(f"line {builder.line}: entities are not read; write them out") from None
    # Once a DTD is named, the parser drops an unknown entity from an attribute without a word.
    if unknown := next((found for found in _REFERENCE.finditer(text) if found[1]), None):
        line = text.count("\n", 0, unknown.start()) + 1
        raise InputError(f"line {line}: unknown entity {unknown[0]:.40}; write the character out")
    return builder.open[0].children[0]


def _decode(data: bytes) -> str:
    declared = _DECLARED.match(data)
    name = declared[1].decode().lower() if declared else "utf-8"
    name = next((each for mark, each in _MARKS if data.startswith(mark)), _MEANT.get(name, name))
    try:
        text = data.decode(name)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f'line {line}: not {name}; name the file\'s encoding in <?xml ... encoding="..."?>'
        ) from None
    except (LookupError, ValueError):
        raise InputError(f"line 1: unknown encoding {name!r}; save the file as UTF-8") from None
    is_utf8 = not data.isascii() and data.decode(errors="ignore").encode() == data
    if is_utf8 and codecs.lookup(name).name in _LATIN:
        raise InputError(f'line 1: declares {name} but holds UTF-8; write encoding="UTF-8"')
    return text


class _Builder:
    """The parser's target."""

    def __init__(self, lines_before: int) -> None:
        self.lines_before = lines_before
        self.open = [Element("", 0, {})]
        self._elements = self._declared = 0

    def listen_to(self, expat: Any) -> None:
        self._expat = expat
        expat.specified_attributes = True
        expat.AttlistDeclHandler = self._declare

    @property
    def line(self) -> int:
        return int(self._expat.CurrentLineNumber) + self.lines_before

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._elements += 1
        self._limit(self._elements, MOST_ELEMENTS, "elements")
        self._limit(len(self.open), DEEPEST, "levels of nesting")
        trimmed = {key_of(name): value.strip() for name, value in attributes.items()}
        element = Element(tag.rpartition("}")[2], self.line, trimmed)
        self.open[-1].children.append(element)
        self.open.append(element)

    def end(self, tag: str) -> None:
        self.open.pop()

    def data(self, text: str) -> None:
        self.open[-1].pieces.append(text)

    def _declare(self, *declaration: object) -> None:
        self._declared += 1
        self._limit(self._declared, MOST_DECLARED_ATTRIBUTES, "declared attributes")

    def _limit(self, count: int, most: int, what: str) -> None:
        if count > most:
            raise InputError(f"line {self.line}: more than the limit of {most} {what}")
