"""A report as one HTML file, from templates that a lab can replace one by one."""

from __future__ import annotations

import base64
import traceback
from pathlib import Path

from jinja2 import FileSystemLoader, StrictUndefined, TemplateNotFound, TemplateSyntaxError
from jinja2.sandbox import ImmutableSandboxedEnvironment

from chromd.engine.errors import InputError
from chromd.engine.reports.chromatogram import picture_bytes
from chromd.engine.reports.document import Document, Picture

BUILT_IN = Path(__file__).with_name("templates")


def render_html(document: Document, imprint: str, templates: Path | None = None) -> bytes:
    """A file in ``templates`` takes the place of the built-in one of its name."""
    if templates is not None and not templates.is_dir():
        raise InputError(f"{templates}: is not a folder; name the folder of the report templates")
    environment = ImmutableSandboxedEnvironment(
        loader=FileSystemLoader([*filter(None, [templates]), BUILT_IN], "utf-8-sig"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["data_url"] = _data_url
    try:
        page = environment.get_template("report.html").render(report=document, imprint=imprint)
    except Exception as error:
        # A template is a program, so it can fail in any way that Python can.
        if templates is None or isinstance(error, InputError):
            raise
        raise InputError(f"{_fault(error, templates)}; correct or remove the template") from error
    return page.encode()


def _data_url(picture: Picture) -> str:
    svg = picture_bytes(picture.draw(), "svg")
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"


def _fault(error: Exception, templates: Path) -> str:
    if isinstance(error, TemplateSyntaxError):
        return f"{error.filename}, line {error.lineno}: {error.message}"
    cause = f"there is no {error.name!r}" if isinstance(error, TemplateNotFound) else str(error)
    if isinstance(error, UnicodeDecodeError):
        cause = "a template is not in UTF-8"
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if Path(frame.filename).parent == templates]
    place = f"{own[-1].filename}, line {own[-1].lineno}" if own else templates
    return f"{place}: {cause}"
