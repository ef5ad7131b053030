"""Files that go in and out: reports, exports and sequence tables."""

from __future__ import annotations

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from chromd.daemon.access.permissions import Permission
from chromd.daemon.operations.browsing import Revision
from chromd.daemon.operations.registry import Context, operation
from chromd.daemon.store import runs, sequences
from chromd.daemon.store.address import Store
from chromd.daemon.store.database import reading
from chromd.engine.record import Record
from chromd.engine.sample import SequenceLine, Text

Report = Literal["pdf", "html", "csv", "xlsx"]
Export = Literal["raw.csv", "raw.xlsx", "raw.cdf"]

# By suffix. The system's own table differs from one machine to the next.
MEDIA_TYPES = {
    ".pdf": "application/pdf",
    ".html": "text/html",
    ".csv": "text/csv",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    ".cdf": "application/x-netcdf",
}


class Download(Record):
    """A file. HTTP sends it as it is; as JSON its content is in base64."""

    model_config = ConfigDict(ser_json_bytes="base64")

    name: str
    content: bytes

    @property
    def media_type(self) -> str:
        """By its suffix."""
        return media_type_of(self.name)


def media_type_of(name: str) -> str:
    """The type that a file of this name is sent as."""
    return MEDIA_TYPES.get(Path(name).suffix, "application/octet-stream")


@operation(Permission.VIEW)
async def download_run(
    context: Context,
    run: str,
    format: Report | Export = "pdf",
    revision: Revision | None = None,
    signal: str | None = None,
) -> Download:
    """A run's report, or its raw signals."""
    services = context.services
    return await services.workers.call_slow(
        _run_file, services.store, run, format, revision, signal
    )


@operation(Permission.VIEW)
async def download_sequence_report(
    context: Context, sequence: str, format: Report = "pdf"
) -> Download:
    """A sequence's report."""
    services = context.services
    return await services.workers.call_slow(_sequence_file, services.store, sequence, format)


@operation(Permission.SEQUENCE)
async def read_sequence_table(
    context: Context, content: Annotated[bytes, Field(repr=False)], name: Text = "the table"
) -> list[SequenceLine]:
    """The lines of a CSV or xlsx table, ready to be checked and submitted."""
    return await context.services.workers.call(_lines, content, name)


def _run_file(
    store: Store, name: str, suffix: str, revision: int | None, signal: str | None
) -> Download:
    from chromd.daemon import records, reporting

    with reading(store) as db:
        run = runs.find(db, name)
        if suffix.startswith("raw."):
            with TemporaryDirectory() as folder:
                records.export(db, run, path := Path(folder, suffix), signal)
                content = path.read_bytes()
        else:
            content = reporting.run_report(db, run.id, suffix, revision=revision)
    return Download(name=f"{run.id}.{suffix}", content=content)


def _sequence_file(store: Store, name: str, suffix: str) -> Download:
    from chromd.daemon import reporting

    with reading(store) as db:
        found = sequences.find(db, name).id
        return Download(
            name=f"{found}.{suffix}", content=reporting.sequence_report(db, found, suffix)
        )


def _lines(content: bytes, name: str) -> list[SequenceLine]:
    from chromd.engine.sequence import parse_sequence

    return parse_sequence(content, name)
