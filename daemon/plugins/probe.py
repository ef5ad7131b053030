"""Questions to a plugin that need no device, asked without an event loop."""

from __future__ import annotations

import sys
import time
import weakref
from collections.abc import Mapping
from typing import Any

from chromd.daemon.plugins.messages import Request, checked_size, read_reply
from chromd.daemon.plugins.process import PluginProcess
from chromd.daemon.workers.frames import HEADER, frame
from chromd.drivers import DeviceError

# Until then only chromd's own code has run, so this is no plugin's fault.
LONGEST_START_S = 60.0
# An import gets longer where the process was itself slow to start, as on a small or busy machine.
IMPORT_LIMITS_S = (5.0, 30.0)
IMPORT_PER_START = 4
_REAP_S = 1.0


class Probe:
    """A plugin's process that is never connected. It ends with ``close``, or when it is dropped."""

    def __init__(self) -> None:
        self._process = PluginProcess()
        self.close = weakref.finalize(self, _end, self._process)

    def send(self, method: str, *arguments: Any) -> None:
        """Ask one question. If the process has ended, ``receive`` says so."""
        try:
            self._process.link.settimeout(_REAP_S)
            self._process.link.sendall(frame(Request(0, method, arguments)))
        except OSError:
            self.close()

    def receive(self, deadline: float) -> Any:
        """The answer, by this instant on the monotonic clock.

        Raises:
            DeviceError: The plugin raised, or its process has crashed or hung and is now gone.
        """
        try:
            (size,) = HEADER.unpack(self._read(HEADER.size, deadline))
            value = read_reply(self._read(checked_size(size), deadline)).value
        except TimeoutError:
            self.close()
            raise DeviceError(
                "the driver hangs while it is imported or checks its settings; "
                "tell the plugin's author"
            ) from None
        except (OSError, EOFError):
            self.close()
            raise self._process.ending() from None
        if isinstance(value, DeviceError):
            raise value
        return value

    def _read(self, size: int, deadline: float) -> bytes:
        data = bytearray()
        while len(data) < size:
            self._process.link.settimeout(max(deadline - time.monotonic(), 0.001))
            if not (more := self._process.link.recv(size - len(data))):
                raise EOFError
            data += more
        return bytes(data)


def ask_each(questions: Mapping[str, tuple[Any, ...]]) -> dict[str, tuple[Any, Probe | None]]:
    """Put each question, a method and its arguments, to a new process, all at the same time.

    Returns:
        For each key the answer and the probe, still open; or a ``DeviceError`` and None.
    """
    began = time.monotonic()
    probes: dict[str, Probe] = {}
    answers: dict[str, tuple[Any, Probe | None]] = {}

    def collect(deadline: float) -> None:
        for key, probe in list(probes.items()):
            try:
                answers[key] = probe.receive(deadline), probe
            except DeviceError as error:
                probes.pop(key).close()
                answers[key] = error, None

    for key in questions:
        try:
            probes[key] = Probe()
            probes[key].send("use_path", sys.path)
        except DeviceError as error:
            answers[key] = error, None
    collect(began + LONGEST_START_S)
    shortest_s, longest_s = IMPORT_LIMITS_S
    limit_s = min(max(IMPORT_PER_START * (time.monotonic() - began), shortest_s), longest_s)
    for key, probe in probes.items():
        probe.send(*questions[key])
    collect(time.monotonic() + limit_s)
    return answers


def _end(process: PluginProcess) -> None:
    process.kill()
    process.link.close()
    process.has_gone(_REAP_S)
