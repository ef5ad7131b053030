"""A device whose n-th sample is n, so that a lost or repeated sample shows."""

import contextlib
import socket
import threading
import time


class Ramp:
    """Prints a line for each sample over TCP. It counts on while nobody listens.

    Attributes:
        sent: Each value that was sent, with the monotonic time at which it was.
    """

    def __init__(self, rate_hz=50, speed=1.0, value=float):
        self.rate_hz = rate_hz
        self.sent = []
        self.paused = False
        self._lines_per_s = rate_hz * speed
        self._value = value
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(0.05)
        self._began = None
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._serve)
        self.table = {
            "driver": "line",
            "address": f"tcp://127.0.0.1:{self._listener.getsockname()[1]}",
            "rate_hz": rate_hz,
            "check_rate": False,
            "first_line": "keep",
            "channels": [{"name": "fid", "unit": "mV"}],
        }

    def _serve(self):
        while not self._done.is_set():
            with contextlib.suppress(OSError), self._listener.accept()[0] as client:
                self._talk(client)

    def _talk(self, client):
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        index = self._due() if self._began else 0
        self._began = self._began or time.monotonic()
        while not self._done.wait(0.005):
            values = [self._value(n) for n in range(index, max(index, self._due()))]
            index += len(values)
            if values and not self.paused:
                client.sendall("".join(f"{value}\n" for value in values).encode())
                self.sent += [(value, time.monotonic()) for value in values]

    def _due(self):
        return int((time.monotonic() - self._began) * self._lines_per_s)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._done.set()
        self._thread.join()
        self._listener.close()
