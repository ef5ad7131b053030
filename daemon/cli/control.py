"""``chromd run``, and the commands that control the running daemon."""

from __future__ import annotations

import os
from typing import Annotated, Any

import typer

from chromd.daemon.cli import output
from chromd.daemon.cli.options import ConfigOption, InstrumentArgument, JsonOption, config_from
from chromd.daemon.clock import label_of, parse_time
from chromd.daemon.control.client import ask, ask_status
from chromd.daemon.errors import NotRunningError

SampleOption = Annotated[str | None, typer.Option("--name", help="The sample's name.")]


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
    """Show the daemon and its instruments, or a collector's fleet. Exits 1 if it is down."""
    settings = config_from(config)
    daemon = settings.daemon
    try:
        now = ask_status(settings)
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
    if now.get("controllers") is not None:
        headings = ["Controller", "State", "Heard (UTC)", "Unarchived", "Instruments", "Alarms"]
        console.print(output.table(headings, map(_controller_row, now["controllers"])))
        return
    headings = ["Instrument", "State", "Run", "Elapsed", "Readings"]
    console.print(output.table(headings, map(_instrument_row, now["instruments"])))
    for instrument in now["instruments"]:
        if queued := instrument["sequence"]:
            left = f"{queued['remaining']} of {queued['injections']} injections to go"
            line = f"{instrument['name']}: sequence {queued['id']} is {queued['state']}, {left}"
            console.print(output.plain(line))
        if instrument["reason"]:
            console.print(output.plain(f"{instrument['name']}: {instrument['reason']}", "yellow"))


def start(
    instrument: InstrumentArgument,
    config: ConfigOption = None,
    name: SampleOption = None,
    vial: Annotated[str | None, typer.Option(help="For the autosampler to inject.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Begin a run, as soon as the instrument is ready, and arm its trigger."""
    sample = {"name": name or "", "vial": vial} if name or vial else None
    answer = ask(config_from(config).daemon.data_dir, "start", instrument=instrument, sample=sample)
    said = f"Started {answer['id']}" if answer["id"] else f"{instrument} starts once it is ready"
    _say(answer, said, as_json)


def prepare(
    instrument: InstrumentArgument, config: ConfigOption = None, as_json: JsonOption = False
) -> None:
    """Clear a fault, start the pumps at the method's setpoints, and arm the trigger."""
    answer = ask(config_from(config).daemon.data_dir, "prepare", instrument=instrument)
    _say(answer, f"Preparing {instrument}", as_json)


def standby(
    instrument: InstrumentArgument, config: ConfigOption = None, as_json: JsonOption = False
) -> None:
    """Hold the trigger, and put the modules in their safe state."""
    answer = ask(config_from(config).daemon.data_dir, "standby", instrument=instrument)
    _say(answer, f"{instrument} is going to standby", as_json)


def cut(
    instrument: InstrumentArgument,
    start: Annotated[
        str, typer.Argument(help="As 14:05:30 or 2030-01-31T14:05:30, local unless it ends in Z.")
    ],
    config: ConfigOption = None,
    minutes: Annotated[float | None, typer.Option(help="Default: the method's run time.")] = None,
    name: SampleOption = None,
    as_json: JsonOption = False,
) -> None:
    """Make a run of the signal that was recorded after a missed trigger."""
    answer = ask(
        config_from(config).daemon.data_dir,
        "cut",
        instrument=instrument,
        start=label_of(parse_time(start)),
        duration_min=minutes,
        sample={"name": name} if name else None,
    )
    _say(answer, f"Cut {answer['id']}", as_json)


def stop(
    instrument: InstrumentArgument,
    config: ConfigOption = None,
    abort: Annotated[bool, typer.Option("--abort", help="Also make the modules safe.")] = False,
    as_json: JsonOption = False,
) -> None:
    """End the run in progress, and hold the cycle."""
    answer = ask(config_from(config).daemon.data_dir, "stop", instrument=instrument, abort=abort)
    _say(answer, f"{'Aborted' if abort else 'Stopped'} {answer['id'] or instrument}", as_json)


def _say(answer: object, text: str, as_json: bool) -> None:
    if as_json:
        output.print_json(answer)
    else:
        typer.echo(text)


def _headline(now: dict[str, Any]) -> str:
    parts = [f"{now['id']}: online, chromd {now['version']}"]
    if now["broker_connected"] is not None:
        link = "connected" if now["broker_connected"] else "NOT connected"
        parts.append(f"broker {link}")
        if now.get("controllers") is None:
            parts.append(f"backlog {now['backlog'] or 0}")
    if now.get("unarchived") is not None:
        parts.append(f"{now['unarchived']} unarchived")
    if now["free_disk_mb"] is not None:
        parts.append(f"{now['free_disk_mb'] / 1000:.1f} GB free")
    return ", ".join(parts)


def _controller_row(each: dict[str, Any]) -> list[object]:
    is_online = each["state"] == "online"
    states = [f"{i['name']} {i['state']}" if is_online else i["name"] for i in each["instruments"]]
    heard = (each["time"] or "")[:19].replace("T", " ")
    state, alarms = output.state_text(each["state"]), ", ".join(each["alarms"])
    return [each["id"], state, heard, each["unarchived"], ", ".join(states), alarms]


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
