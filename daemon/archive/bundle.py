"""The archive's file: a zip of JSON and arrays with a manifest. One run alone is a bundle."""

from __future__ import annotations

import hashlib
import json
import struct
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import IO, Annotated, Literal, TypeVar

from pydantic import Field, ValidationError
from sqlite_utils import Database

from chromd.daemon.archive import export
from chromd.daemon.archive.record import Id, Part, RunRecord
from chromd.daemon.store.tracks import SAMPLES_PER_BLOCK, STORED_FLOAT
from chromd.engine.errors import InputError

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
ARRAYS = ("times", "readings")
MOST_RUNS = 10_000
MOST_JSON_BYTES = 2**26
MOST_RAW_BYTES = 2**32
MOST_CHANNELS = 1024
LARGEST_BLOCK_BYTES = 2**20
# What zipfile raises at bytes that are not what they should be.
ZIP_FAULTS = (
    zipfile.BadZipFile,
    zlib.error,
    struct.error,
    EOFError,
    ValueError,
    RuntimeError,
    OSError,
    OverflowError,
)

P = TypeVar("P", bound=Part)


class BadArchiveError(InputError):
    """An archive that is damaged, or that says what cannot be so."""


class Manifest(Part):
    """What an archive holds. ``files`` has the SHA-256 of each other member."""

    format: Literal["chromd-archive"]
    version: int
    raw: bool
    runs: Annotated[list[Id], Field(min_length=1, max_length=MOST_RUNS)]
    files: dict[str, str]


class _Heading(Part, extra="ignore"):
    version: int


def write(db: Database, run_ids: Sequence[str], file: IO[bytes], *, raw: bool = True) -> None:
    """Write runs to a seekable file. Without ``raw`` it is an update for who has their samples."""
    if len(run_ids) > MOST_RUNS:
        raise InputError(f"an archive takes {MOST_RUNS} runs at most; make several")
    files = {}
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for run_id in run_ids:
            text = export.describe(db, run_id).model_dump_json(indent=1)
            files[_record_name(run_id)] = _put(archive, _record_name(run_id), [text.encode()])
            for place, track_id in enumerate(export.track_ids(db, run_id) if raw else ()):
                for array in ARRAYS:
                    name = _array_name(run_id, place, array)
                    files[name] = _put(archive, name, export.raw_bytes(db, track_id, array))
        manifest = Manifest(
            format="chromd-archive",
            version=FORMAT_VERSION,
            raw=raw,
            runs=list(run_ids),
            files=files,
        )
        _put(archive, MANIFEST, [manifest.model_dump_json(indent=1).encode()])


class Archive:
    """Reads an archive from a seekable file, and trusts nothing in it. Nothing is unpacked."""

    def __init__(self, file: IO[bytes]) -> None:
        with _unzipping():
            self._zip = zipfile.ZipFile(file)
        text = self._json(MANIFEST)
        if (version := _parse(_Heading, text, MANIFEST).version) != FORMAT_VERSION:
            raise BadArchiveError(
                f"its format is {version}, and this chromd reads {FORMAT_VERSION}; upgrade chromd"
            )
        self.manifest = _parse(Manifest, text, MANIFEST)
        if sorted(self._zip.namelist()) != sorted([MANIFEST, *self.manifest.files]):
            raise BadArchiveError("its members are not those that its manifest lists")
        recorded = [name for name in self.manifest.files if name.endswith("/run.json")]
        if sorted(recorded) != sorted(map(_record_name, self.manifest.runs)):
            raise BadArchiveError("its runs are not those that its manifest lists")

    def record(self, run_id: str) -> RunRecord:
        """All of a run but its samples."""
        name = _record_name(run_id)
        text = self._json(name)
        self._require_digest(name, hashlib.sha256(text).hexdigest())
        record = _parse(RunRecord, text, name)
        if record.run.id != run_id:
            raise BadArchiveError(f"{name} holds another run")
        places = range(len(record.tracks) if self.manifest.raw else 0)
        names = [_array_name(run_id, place, array) for place in places for array in ARRAYS]
        if sum(self._member(each).file_size for each in names) > MOST_RAW_BYTES:
            raise BadArchiveError(
                f"run {run_id} has more than {MOST_RAW_BYTES >> 30} GiB of samples"
            )
        return record

    def blocks(self, record: RunRecord, place: int) -> Iterator[tuple[bytes, bytes]]:
        """A track's times and readings. Their digests are checked after the last block."""
        names = [_array_name(record.run.id, place, array) for array in ARRAYS]
        times, readings = map(self._member, names)
        width, size = len(json.loads(record.tracks[place].channels)), STORED_FLOAT.itemsize
        fits = times.file_size % size == 0 and readings.file_size == times.file_size * width
        if not fits or width > MOST_CHANNELS:
            raise BadArchiveError(f"{names[1]} does not fit its times and channels")
        step = size * min(SAMPLES_PER_BLOCK, LARGEST_BLOCK_BYTES // size // max(width, 1))
        digests = hashlib.sha256(), hashlib.sha256()
        with _unzipping(), self._zip.open(times) as first, self._zip.open(readings) as second:
            while (block := (first.read(step), second.read(step * width)))[0]:
                for digest, content in zip(digests, block, strict=True):
                    digest.update(content)
                yield block
        for name, digest in zip(names, digests, strict=True):
            self._require_digest(name, digest.hexdigest())

    def _member(self, name: str) -> zipfile.ZipInfo:
        try:
            member = self._zip.getinfo(name)
        except KeyError:
            raise BadArchiveError(f"it has no {name}") from None
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise BadArchiveError(f"{name} is neither deflated nor stored")
        return member

    def _json(self, name: str) -> bytes:
        member = self._member(name)
        if member.file_size > MOST_JSON_BYTES:
            raise BadArchiveError(f"{name} is larger than {MOST_JSON_BYTES >> 20} MiB")
        with _unzipping(), self._zip.open(member) as file:
            return file.read(member.file_size + 1)

    def _require_digest(self, name: str, digest: str) -> None:
        if self.manifest.files.get(name) != digest:
            raise BadArchiveError(f"{name} was changed: it does not have the manifest's digest")


def _record_name(run_id: str) -> str:
    return f"runs/{run_id}/run.json"


def _array_name(run_id: str, place: int, array: str) -> str:
    return f"runs/{run_id}/track-{place}-{array}.f64"


def _put(archive: zipfile.ZipFile, name: str, pieces: Iterable[bytes]) -> str:
    """Every member has the zip format's first date, so that the same runs give the same bytes."""
    digest = hashlib.sha256()
    with archive.open(name, "w", force_zip64=True) as file:
        for piece in pieces:
            digest.update(piece)
            file.write(piece)
    return digest.hexdigest()


def _parse(part: type[P], text: bytes, name: str) -> P:
    try:
        return part.model_validate_json(text)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))[:200]
        raise BadArchiveError(": ".join(filter(None, [name, where, first["msg"]]))) from None


@contextmanager
def _unzipping() -> Iterator[None]:
    try:
        yield
    except ZIP_FAULTS as error:
        cause = str(error)[:200] or "it ends early"
        raise BadArchiveError(f"it is damaged, cut short or no archive ({cause})") from None
