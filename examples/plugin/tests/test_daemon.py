"""The installed plugin under a real daemon."""

import asyncio
import json
import math
import sys
from pathlib import Path

import pytest

CHROMD = Path(sys.executable).with_name("chromd")
CONFIG = """
[daemon]
data_dir = "data"
low_disk_mb = 0

[instruments.lc1]
method = "method.toml"
trigger = {{ kind = "cycle" }}

[instruments.lc1.devices.uv]
driver = "example-uv"
address = "{address}"
rate_hz = {rate_hz}
"""
METHOD = """
acquisition.run_time_min = 0.07
drift.mode = "off"
"""


async def ask(*arguments):
    """What the command prints as JSON, or None if it fails."""
    pipe = asyncio.subprocess.PIPE
    process = await asyncio.create_subprocess_exec(
        CHROMD, *arguments, "--json", stdout=pipe, stderr=pipe
    )
    output, _ = await process.communicate()
    return None if process.returncode else json.loads(output)


async def first_result():
    while True:
        runs = await ask("runs")
        if runs and runs[0]["state"] == "complete" and (result := await ask("show", runs[0]["id"])):
            return result
        await asyncio.sleep(0.5)


async def test_chromd_lists_it():
    listing = await ask("drivers", "example-uv")
    assert (listing["kind"], listing["package"]) == ("signal", "chromd-example-uv 1.0.0")


async def test_the_daemon_measures_the_simulators_peak(settings, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("CHROMD_CONFIG", raising=False)
    (tmp_path / "chromd.toml").write_text(CONFIG.format(**settings))
    (tmp_path / "method.toml").write_text(METHOD)
    daemon = await asyncio.create_subprocess_exec(CHROMD, "run")
    try:
        result = await asyncio.wait_for(first_result(), 90)
    finally:
        daemon.terminate()
        await daemon.wait()
    assert daemon.returncode == 0
    (signal,) = result["signals"]
    assert signal["name"] == "uv254"
    largest = max(peak["area"] for peak in signal["peaks"])
    assert largest == pytest.approx(100 * 0.1 * math.sqrt(2 * math.pi), rel=0.02)
