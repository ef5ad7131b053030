"""Finding the methods of a sequence table, and checking it against an instrument."""

from __future__ import annotations

import asyncio
from functools import partial
from typing import Annotated

from pydantic import Field

from chromd.daemon.acquisition.method_file import read_method_text
from chromd.daemon.automation import queueing
from chromd.daemon.automation.instrument import Instrument
from chromd.daemon.operations.registry import Context
from chromd.daemon.store.methods import MethodText
from chromd.engine.errors import InputError
from chromd.engine.sample import SequenceLine

Table = Annotated[list[SequenceLine], Field(max_length=queueing.MOST_INJECTIONS)]
Methods = dict[str, MethodText] | None


async def check_table(
    context: Context, instrument: Instrument, lines: Table, sent: Methods, shutdown: str | None
) -> tuple[queueing.Lines, MethodText | None]:
    """Each line with its method, and the shutdown method, if the instrument can run them all."""
    sources: dict[str | None, MethodText] = {None: instrument.recorder.method.source}
    for name in dict.fromkeys(filter(None, [*(line.method for line in lines), shutdown])):
        sources[name] = (sent or {}).get(name) or await asyncio.to_thread(_beside, context, name)
    paired = [(line, sources[line.method or None]) for line in lines]
    last = sources[shutdown] if shutdown else None
    await context.services.reader.read(
        partial(queueing.check, instrument=instrument, lines=paired, shutdown=last)
    )
    return paired, last


def _beside(context: Context, name: str) -> MethodText:
    """A name from afar reaches only the methods in the config's folder."""
    config = context.services.config
    folder = config.path.absolute().parent
    path = folder / name
    if (
        "\0" in name
        or path.suffix != ".toml"
        or not path.resolve().is_relative_to(folder.resolve())
    ):
        raise InputError(f"method {name!r}: must be a .toml file in the config's folder")
    return read_method_text(config, path)
