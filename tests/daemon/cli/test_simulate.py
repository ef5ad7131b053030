import asyncio
import contextlib
import signal
import socket
import sys
import tomllib
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

from chromd.daemon.cli.simulate import simulate
from chromd.engine.errors import InputError
from support.line_devices import record_until

CHROMD = Path(sys.executable).with_name("chromd")


@contextlib.asynccontextmanager
async def simulator(*options, stop=signal.SIGTERM):
    """Run the command, and give the device table that it prints."""
    pipe = asyncio.subprocess.PIPE
    process = await asyncio.create_subprocess_exec(
        CHROMD, "simulate", "line", *options, stdout=pipe, stderr=pipe
    )
    try:
        config = tomllib.loads((await process.stdout.readuntil(b"}]\n")).decode())
        table = config["instruments"]["gc1"]["devices"]["adc"]
        assert table.pop("driver") == "line"
        yield table
    finally:
        process.send_signal(stop)
        _, errors = await process.communicate()
    assert (process.returncode, errors) == (0, b"")


async def test_by_default_it_is_one_column_at_20_hz_and_faults_are_on_request():
    async with simulator("--tcp", "0", "--fault", "disconnect", "--fault-every-s", "1") as table:
        record = await record_until(lambda record: False, **table)
    assert table.pop("address").startswith("tcp://127.0.0.1:")
    assert table == {"rate_hz": 20, "channels": [{"name": "fid", "unit": "mV"}]}
    assert "connection lost" in str(record.error)


async def test_the_printed_table_reads_a_replay_exactly(tmp_path):
    values = [100 + n / 7 for n in range(300)]
    replay, link = tmp_path / "run.csv", tmp_path / "port"
    replay.write_text("time_min,uv\n" + "".join(f"{n / 300},{v}\n" for n, v in enumerate(values)))
    options = ["--pty", link, "--replay", replay, "--speed", "200", "--once", "--fault", "split"]
    options += ["--timestamp", "--decimal", ",", "--terminator", "|"]
    async with simulator(*options, stop=signal.SIGINT) as table:
        record = await record_until(lambda record: len(record.values) == 300, **table)
    assert table["rate_hz"] == 5
    assert record.values == values
    assert record.times[-1] == pytest.approx(59.8)
    assert not link.is_symlink()


def refusal(arguments):
    app = typer.Typer()
    app.command()(simulate)
    error = CliRunner().invoke(app, arguments.split()).exception
    assert isinstance(error, InputError)
    return str(error)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("lime --tcp 0", "no simulator"),
        ("ssi-pump --tcp 0 --noise 0", "--noise does not apply to ssi-pump"),
        ("ssi-pump --tcp 0 --fault stall", "no fault stall; choose from disconnect, split"),
        ("vici-valve --tcp 0 --speed 0", "above 0"),
        ("dataq --tcp 0 --counter", "--counter does not apply"),
        ("dataq --tcp 0 --prologix", "--prologix does not apply"),
        ("truevolt --tcp 0 --channels 2", "at most 1"),
        ("labjack-t7 --pty port", "two TCP ports"),
        ("line", "either --tcp"),
        ("line --tcp 0 --speed 0", "above 0"),
        ("line --tcp 0 --speed nan", "above 0"),
        ("line --tcp 0 --rate-hz 1e12", "a cycle must hold"),
        ("line --tcp 0 --counter --timestamp", "either --counter"),
        ("line --tcp 0 --separator , --decimal ,", "must differ"),
        ("line --tcp 0 --replay absent.csv", "absent.csv"),
        ("line --tcp 0 --replay absent.csv --noise 1", "--noise does not apply"),
        ("line --pty absent/port", "cannot listen on absent/port"),
    ],
)
def test_bad_input_gets_one_message(arguments, complaint):
    assert complaint in refusal(arguments)


def test_a_port_in_use_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"{port}: Address already in use" in refusal(f"line --tcp {port}")
