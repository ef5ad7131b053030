"""A detector that sends the known series over TCP, and notes what it has sent."""

import socket
import threading
import time
from contextlib import suppress

from campaign import series

TICK_S = 0.02


class Detector:
    """Sample n is due at ``began + n / rate``, whether or not anyone listens.

    Attributes:
        sent: The first and the one after the last of each stretch that was written to a socket.
        unplugged: Its connection is closed, and so is each new one.
        muted: It stays connected, and its samples are dropped.
    """

    def __init__(self, *, has_counter):
        self.has_counter = has_counter
        self.sent = []
        self.unplugged = self.muted = False
        self.began = time.monotonic()
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(TICK_S)
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._serve)
        self.table = {
            "driver": "line",
            "address": f"tcp://127.0.0.1:{self._listener.getsockname()[1]}",
            "rate_hz": series.RATE_HZ,
            "first_line": "keep",
            "channels": series.CHANNELS,
        } | ({"counter_column": 1} if has_counter else {})

    @property
    def due(self):
        """The number of the next sample."""
        return int((time.monotonic() - self.began) * series.RATE_HZ) + 1

    def _serve(self):
        while not self._done.is_set():
            with suppress(OSError), self._listener.accept()[0] as client:
                self._talk(client)

    def _talk(self, client):
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        first = self.due
        while not (self._done.wait(TICK_S) or self.unplugged):
            after = self.due
            if not self.muted:
                client.sendall("".join(map(self._line, series.rows(range(first, after)))).encode())
                joins = self.sent and self.sent[-1][1] == first
                self.sent.append((self.sent.pop()[0] if joins else first, after))
            first = after

    def _line(self, row):
        counter = [row[1]] if self.has_counter else []
        return ",".join(f"{value:.16g}" for value in [*counter, *row]) + "\n"

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._done.set()
        self._thread.join()
        self._listener.close()
