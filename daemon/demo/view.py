"""The demo's live view. It knows only what it hears over MQTT, as any dashboard would."""

from __future__ import annotations

from collections import defaultdict, deque
from typing import Any

import numpy as np
from rich.console import Console, ConsoleOptions, RenderResult

from chromd.daemon.cli.output import plain, state_text

BARS = "▁▂▃▄▅▆▇█"
SAMPLES_SHOWN = 1200
LABEL_WIDTH = 18


class LiveView:
    """Each instrument's state, and the recent raw and corrected signal of its channels."""

    def __init__(self) -> None:
        self._statuses: dict[str, dict[str, Any]] = {}
        self._traces: dict[tuple[str, str, str], deque[float]] = defaultdict(
            lambda: deque(maxlen=SAMPLES_SHOWN)
        )

    def note_status(self, status: dict[str, Any]) -> None:
        """Take an ``<instrument>/status`` message."""
        self._statuses[status["name"]] = status

    def note_signal(self, instrument: str, channel: str, block: dict[str, Any]) -> None:
        """Take an ``<instrument>/signal/<channel>`` message."""
        for kind in ("raw", "corrected"):
            self._traces[instrument, channel, kind].extend(block[kind])

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        for name, status in sorted(self._statuses.items()):
            yield ""
            line = plain(f"{name} ", "bold") + state_text(status["state"])
            if run := status["run"]:
                planned = f" of {run['run_time_min']:.2f}" if run["run_time_min"] else ""
                line += plain(f"  {run['id']}  {run['elapsed_min']:.2f}{planned} min")
            yield line + plain(f"  {status['reason'] or ''}", "yellow")
            for channel in status["channels"]:
                for kind, style in (("raw", "cyan"), ("corrected", "green")):
                    label = f"  {channel} {kind}"[: LABEL_WIDTH - 1].ljust(LABEL_WIDTH)
                    values = self._traces[name, channel, kind]
                    bars = sparkline(np.array(values), options.max_width - LABEL_WIDTH)
                    yield plain(label) + plain(bars, style)


def sparkline(values: np.ndarray, width: int) -> str:
    """A bar for the highest of each group of samples, on a root scale that shows the baseline."""
    columns = min(values.size, values.size * width // SAMPLES_SHOWN)
    if columns < 1:
        return ""
    tops = np.array([part.max() for part in np.array_split(values, columns)])
    heights = np.sqrt((tops - tops.min()) / (np.ptp(tops) or 1.0))
    return "".join(BARS[round(height * (len(BARS) - 1))] for height in heights)
