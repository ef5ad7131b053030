"""Installing ``wayward_plugin`` as a third party's package."""

import shutil
from pathlib import Path

ENTRY_POINTS = """[chromd.drivers]
wayward = wayward_plugin:Detector
wayward-pump = wayward_plugin:Pump
wayward-valve = wayward_plugin:Valve
wayward-sampler = wayward_plugin:Sampler
line = wayward_plugin:Detector
"""
AT_IMPORT = {
    "missing": "import no_such_module",
    "exiting": "raise SystemExit(3)",
    "crashing": "import os; os.abort()",
    "hanging": "import time; time.sleep(1000)",
    "no_driver": "Driver = 1",
}


def install(folder, monkeypatch):
    """Make it visible to this process and to those that it starts."""
    info = folder / "wayward-1.2.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Name: wayward\nVersion: 1.2\n")
    broken = "".join(f"{name} = wayward_{name}:Driver\n" for name in AT_IMPORT)
    (info / "entry_points.txt").write_text(ENTRY_POINTS + broken)
    for name, source in AT_IMPORT.items():
        no_core = "import resource; resource.setrlimit(resource.RLIMIT_CORE, (0, 0))\n"
        (folder / f"wayward_{name}.py").write_text(no_core + source)
    shutil.copy(Path(__file__).with_name("wayward_plugin.py"), folder)
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=":")
