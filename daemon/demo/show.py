"""Running the demo."""

from __future__ import annotations

import asyncio
import json
import signal
from contextlib import AsyncExitStack
from pathlib import Path

import aiomqtt
from rich.live import Live

from chromd.daemon.access.credentials import is_marked
from chromd.daemon.cli import output
from chromd.daemon.cli.peak_table import render_result
from chromd.daemon.clock import utc_label
from chromd.daemon.config import load_config
from chromd.daemon.controller import Controller, open_controller
from chromd.daemon.demo.broker import embedded_broker
from chromd.daemon.demo.lab import DAEMON_ID, Lab, sequence_path, set_up
from chromd.daemon.demo.view import LiveView
from chromd.daemon.mqtt.session import prefix_of
from chromd.daemon.operations import Caller, perform
from chromd.daemon.service import STOP_SIGNALS
from chromd.daemon.store.lock import hold_lock
from chromd.engine.errors import InputError
from chromd.engine.result import Result
from chromd.engine.sequence import read_sequence

REDRAW_S = 0.2


async def run_demo(lab: Lab, folder: Path, runs: int | None) -> None:
    """Go on until ``runs`` results have come over MQTT, or until a signal to stop."""
    if any(each.sequence for each in lab.values()) and is_marked(folder / "data"):
        raise InputError(
            f"{folder} has users, and the demo cannot log in to queue its sequence; "
            "choose another --data-dir"
        )
    began = utc_label()
    stop = asyncio.Event()
    for number in (*STOP_SIGNALS, signal.SIGHUP):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    async with AsyncExitStack() as stack:
        port = await stack.enter_async_context(embedded_broker())
        # So that a demo which is already running there keeps its files.
        with hold_lock(folder / "data"):
            config_path = await set_up(lab, folder, port, runs, stack)
        client = await stack.enter_async_context(aiomqtt.Client("127.0.0.1", port))
        await client.subscribe(f"{prefix_of(DAEMON_ID)}/#", qos=1)
        controller = stack.enter_context(open_controller(load_config(config_path)))
        await stack.enter_async_context(controller.running())
        for name, instrument in lab.items():
            if instrument.sequence:
                await _load_tray(controller, name, sequence_path(folder, name))

        console, view = output.console(), LiveView()
        assert controller.config.http
        console.print(output.plain(f"Dashboard: {controller.config.http.url}", "bold"))
        console.print(output.plain("chromd demo: Ctrl-C ends it. From another terminal:", "bold"))
        console.print(output.plain(f"  chromd status -c {config_path}"))
        console.print(output.plain(f"  mosquitto_sub -h 127.0.0.1 -p {port} -v -t 'chromd/#'"))
        with Live(view, console=console, auto_refresh=False, transient=True) as live:
            async with asyncio.TaskGroup() as tasks:
                watching = tasks.create_task(_watch(client, view, live, began, runs))
                watching.add_done_callback(lambda _: stop.set())
                while not stop.is_set():
                    live.refresh()
                    await asyncio.sleep(REDRAW_S)
                watching.cancel()


async def _load_tray(controller: Controller, instrument: str, table: Path) -> None:
    context, target = controller.context(Caller("demo", "demo")), {"instrument": instrument}
    # What an earlier demo in the same folder left paused would hold up the queue.
    for _ in list(controller.instruments[instrument].sequencer.queue):
        await perform(context, "abort_sequence", target)
    if controller.instruments[instrument].fault:
        await perform(context, "prepare", target)
    lines = read_sequence(table)
    await perform(context, "submit_sequence", {**target, "name": table.stem, "lines": lines})


async def _watch(
    client: aiomqtt.Client, view: LiveView, live: Live, began: str, runs: int | None
) -> None:
    seen: set[str] = set()
    async for message in client.messages:
        try:
            document = json.loads(message.payload)
        except ValueError:
            continue  # Anyone on this machine may publish to the demo's broker.
        match message.topic.value.split("/")[2:]:
            case [_, "status"]:
                view.note_status(document)
            case [instrument, "signal", channel]:
                view.note_signal(instrument, channel, document)
            case [instrument, "event"] if document["time"] >= began:
                style = output.STATE_STYLES.get(document["level"], "dim")
                live.console.print(output.plain(f"{instrument}: {document['message']}", style))
            # An earlier demo in the same folder may have left results in the outbox.
            case [_, "result"] if document["run"]["started"] >= began:
                live.console.print("", render_result(Result.model_validate(document)), "")
                seen.add(document["id"])
                if len(seen) == runs:
                    return
