"""``chromd run``, and the commands that control the running daemon."""

from __future__ import annotations

import os
from typing import Annotated, Any

import typer

from chromd.daemon.cli import output
from chromd.daemon.cli.options import ConfigOption, InstrumentArgument, JsonOption, config_from
from chromd.daemon.control.client import ask
from chromd.daemon.errors import NotRunningError


def run(config: ConfigOption = None) -> None:
    """Run the daemon. SIGHUP reloads the methods; SIGTERM stops it."""
    # The daemon's arrays are small, and idle BLAS threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    import asyncio

    from chromd.daemon.service import serve
    from chromd.daemon.systemd import set_up_logging

    set_up_logging()
    asyncio.run(serve(config_from(config)))


def status(config: ConfigOption = None, as_json: JsonOption = False) -> None:
    """Show the daemon and its instruments. Exits 1 if it is not running."""
    daemon = config_from(config).daemon
    try:
        now = ask(daemon.data_dir, "status")
    except NotRunningError:
        if as_json:
            output.print_json({"id": daemon.id, "state": "offline", "instruments": []})
        raise
    if as_json:
        output.print_json(now)
        return
    console = output.console()
    console.print(output.plain(_headline(now), "bold"))
    for message in now["alarms"].values():
        console.print(output.plain(f"Alarm: {message}", "red"))
    headings = ["Instrument", "State", "Run", "Elapsed", "Readings"]
    console.print(output.table(headings, map(_instrument_row, now["instruments"])))
    for instrument in now["instruments"]:
        if instrument["reason"]:
            console.print(output.plain(f"{instrument['name']}: {instrument['reason']}", "yellow"))


def start(
    instrument: InstrumentArgument, config: ConfigOption = None, as_json: JsonOption = False
) -> None:
    """Begin a run, and take up a held cycle."""
    answer = ask(config_from(config).daemon.data_dir, "start", instrument=instrument)
    if as_json:
        output.print_json(answer)
    else:
        typer.echo(f"Started {answer['id']}")


def stop(
    instrument: InstrumentArgument,
    config: ConfigOption = None,
    abort: Annotated[bool, typer.Option("--abort", help="Mark the run as aborted.")] = False,
    as_json: JsonOption = False,
) -> None:
    """End the run in progress, and hold the cycle."""
    answer = ask(config_from(config).daemon.data_dir, "stop", instrument=instrument, abort=abort)
    if as_json:
        output.print_json(answer)
    else:
        typer.echo(f"{'Aborted' if abort else 'Stopped'} {answer['id'] or instrument}")


def _headline(now: dict[str, Any]) -> str:
    parts = [f"{now['id']}: online, chromd {now['version']}"]
    if now["broker_connected"] is not None:
        link = "connected" if now["broker_connected"] else "NOT connected"
        parts.append(f"broker {link}, backlog {now['backlog'] or 0}")
    if now["free_disk_mb"] is not None:
        parts.append(f"{now['free_disk_mb'] / 1000:.1f} GB free")
    return ", ".join(parts)


def _instrument_row(instrument: dict[str, Any]) -> list[object]:
    run_id = elapsed = None
    if current := instrument["run"]:
        planned = f" of {current['run_time_min']:g}" if current["run_time_min"] else ""
        run_id, elapsed = current["id"], f"{current['elapsed_min']:.2f}{planned} min"
    readings = ", ".join(
        f"{name} {channel['value']:g} {channel['unit']}".rstrip()
        for name, channel in instrument["channels"].items()
        if channel["value"] is not None
    )
    return [instrument["name"], output.state_text(instrument["state"]), run_id, elapsed, readings]
