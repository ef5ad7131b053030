"""``chromd drivers``: the installed drivers and their settings."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Annotated

import typer

from chromd.daemon.cli.options import JsonOption
from chromd.daemon.cli.output import console, plain, print_json, table
from chromd.engine.errors import InputError

if TYPE_CHECKING:
    from rich.text import Text

    from chromd.daemon.plugins.listing import Listing, Setting


def drivers(
    name: Annotated[str | None, typer.Argument(help="Show this driver's settings.")] = None,
    as_json: JsonOption = False,
) -> None:
    """List the installed drivers, or the settings of one."""
    from chromd.daemon.plugins.inspection import list_drivers
    from chromd.drivers.registry import driver_names
    from chromd.engine.settings import suggest

    names = driver_names()
    if name is not None and name not in names:
        raise InputError(f"unknown driver {name!r}; {suggest(name, names)}")
    listings = list_drivers(names if name is None else [name])
    if as_json:
        print_json(listings if name is None else listings[0])
    else:
        rows = ((d.name, d.kind, d.package, _remark(d)) for d in listings)
        console().print(table(["Driver", "Kind", "Package", "About"], rows))
        if name is not None and listings[0].settings:
            keys = ((s.key, s.type, _default(s), s.description) for s in listings[0].settings)
            console().print("", table(["Key", "Type", "Default", "Meaning"], keys))
    if name is not None and listings[0].error:
        raise typer.Exit(1)


def _remark(listing: Listing) -> Text:
    if listing.error:
        return plain(f"Broken: {listing.error}", "red")
    if listing.experimental:
        return plain(f"Experimental. {listing.summary}", "yellow")
    return plain(listing.summary)


def _default(setting: Setting) -> str:
    if setting.required:
        return "required"
    return "" if setting.default is None else json.dumps(setting.default, ensure_ascii=False)
