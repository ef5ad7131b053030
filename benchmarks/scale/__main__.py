"""Many controllers, long outages and large stores. It needs the `dev` extra and PostgreSQL.

Usage: python benchmarks/scale [fleet] [backlog] [outage] [growth]
"""

from __future__ import annotations

import importlib
import os
import sys
import tempfile
from pathlib import Path

PARTS = ("fleet", "backlog", "outage", "growth")
ROOT = Path(__file__).resolve().parents[2]


def main(parts: list[str]) -> None:
    if not set(parts) <= set(PARTS):
        raise SystemExit(__doc__)
    sys.stdout.reconfigure(line_buffering=True)
    sys.path += [str(ROOT / "benchmarks"), str(ROOT / "tests")]
    print(importlib.import_module("rig").machine())
    for part in parts:
        with tempfile.TemporaryDirectory(prefix="chromd-scale-") as folder:
            importlib.import_module(part).measure(Path(folder))
        print(f"  load average: {os.getloadavg()[0]:.1f}")


if __name__ == "__main__":
    main(sys.argv[1:] or list(PARTS))
