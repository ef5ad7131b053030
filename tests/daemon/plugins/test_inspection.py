import json
import os
import signal
import sys

import psutil
import pytest

from chromd.daemon.acquisition.devices import PluginError, configured_devices
from chromd.daemon.config import load_config
from chromd.engine.errors import InputError
from support.lab import chromd
from support.waiting import until

BROKEN = [
    ({"driver": "missing"}, "fails to import.*no_such_module"),
    ({"driver": "exiting"}, "SystemExit"),
    ({"driver": "crashing"}, "Aborted"),
    ({"driver": "hanging"}, "hangs"),
    ({"driver": "no_driver"}, "not a complete Driver"),
    ({"driver": "wayward", "where": "validator"}, "OwnError"),
    ({"driver": "wayward", "where": "validator", "how": "sleep"}, "hangs"),
]


def test_a_plugin_that_cannot_be_built_is_its_instruments_error(lab):
    for number, (table, _) in enumerate(BROKEN):
        lab.add({"adc": table}, name=f"gc{number}")
    lab.add({"adc": {"driver": "wayward"}}, name="sound")
    config, before = load_config(lab.path), psutil.Process().children()
    for number, (_, told) in enumerate(BROKEN):
        with pytest.raises(PluginError, match=f"adc: .*{told}"):
            configured_devices(config, f"gc{number}")
    assert configured_devices(config, "sound")[0].new_driver().channels[0].name == "count"
    assert set(psutil.Process().children()) <= set(before)
    assert not [name for name in sys.modules if name.startswith("wayward")]


def test_a_mistake_in_a_plugins_settings_is_bad_input(lab):
    lab.add({"adc": {"driver": "wayward", "wehre": ""}})
    with pytest.raises(InputError, match=r"devices\.adc: wehre: unknown key; did you mean 'where'"):
        configured_devices(load_config(lab.path), "gc1")


def test_other_instruments_run_on_and_a_crashed_plugin_is_restarted(lab, tmp_path):
    mended = tmp_path / "mended"
    crashing = {"driver": "wayward", "where": "stream", "how": "crash", "unless": str(mended)}
    lab.add({"adc": {"driver": "wayward"}}, run_time_s=1)
    lab.add({"adc": crashing}, name="crashing", trigger="command")
    lab.add({"adc": {"driver": "missing"}}, name="missing").start()
    lab.wait_for_state("error", "missing")
    until(lambda: "Segmentation fault" in str(lab.instrument("crashing")), "the crash")
    mended.touch()
    lab.wait_for_state("ready", "crashing")
    values = lab.values(*lab.wait_for_runs(2))
    assert values == list(range(int(values[0]), int(values[-1]) + 1))
    lab.stop()


def test_a_plugin_that_cannot_hear_dies_with_the_daemon(lab):
    lab.add({"adc": {"driver": "wayward"}}, trigger="command").start().wait_for_state("ready")
    children = psutil.Process(lab.process.pid).children()
    (plugin,) = (child for child in children if "chromd.daemon.plugins" in child.cmdline())
    os.kill(plugin.pid, signal.SIGSTOP)
    lab.kill()

    def is_dead():
        try:
            return plugin.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    until(is_dead, "the plugin to die")


def test_drivers_lists_the_broken_beside_the_sound():
    listed = {entry["name"]: entry for entry in json.loads(chromd("drivers", "--json").stdout)}
    assert listed["line"]["package"].startswith("chromd ")
    assert "no_such_module" in listed["missing"]["error"]
    assert "hangs" in listed["hanging"]["error"]
    wayward = listed["wayward"]
    assert (wayward["kind"], wayward["package"]) == ("signal with outputs", "wayward 1.2")
    assert wayward["experimental"]
    assert wayward["settings"][0] == {
        "key": "where",
        "type": "text",
        "required": False,
        "default": "",
        "description": "The call that goes wrong.",
    }


def test_drivers_shows_one_drivers_settings_or_why_not():
    assert "channels.scale" in chromd("drivers", "line").stdout
    assert "Broken" in chromd("drivers", "missing", check=1).stdout
    assert "did you mean 'line'" in chromd("drivers", "lnie", check=2).stderr
