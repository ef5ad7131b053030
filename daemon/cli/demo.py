"""``chromd demo``."""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from chromd.daemon.cli.signal_files import TimeUnitOption
from chromd.engine.errors import InputError

FASTEST = 10_000


def demo(
    data_dir: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Keep the config and runs here. Default: discard them."),
    ] = None,
    replay: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Send this chromatogram over the wire.")
    ] = None,
    signal: Annotated[
        str | None, typer.Option(metavar="NAME", help="The file's signal. Default: its first.")
    ] = None,
    speed: Annotated[
        float | None,
        typer.Option(metavar="X", help="Times real time. Default: a first result in 15 s."),
    ] = None,
    runs: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Exit after N results.")
    ] = None,
    time_unit: TimeUnitOption = None,
) -> None:
    """Run simulated instruments, a broker and the daemon, and watch them over MQTT."""
    import asyncio
    import logging

    from chromd.daemon.demo.instruments import replay_lab, standard_lab
    from chromd.daemon.demo.replay import replay_trace
    from chromd.daemon.demo.show import run_demo
    from chromd.daemon.systemd import set_up_logging

    if speed is not None and not 0 < speed <= FASTEST:
        raise InputError(f"--speed must be above 0 and at most {FASTEST}, not {speed:g}")
    if (signal or time_unit) and not replay:
        raise InputError(f"{'--signal' if signal else '--time-unit'} needs --replay FILE")
    if replay:
        lab = replay_lab(*replay_trace(replay, [signal] if signal else [], time_unit), speed)
    else:
        lab = standard_lab(speed)
    set_up_logging(logging.ERROR)
    with ExitStack() as stack:
        folder = data_dir or Path(stack.enter_context(TemporaryDirectory(prefix="chromd-demo-")))
        asyncio.run(run_demo(lab, folder, runs))
