"""A network link on loopback that can be cut and stalled."""

import socket
import struct
import threading
from contextlib import contextmanager, suppress

TICK_S = 0.1


class Link:
    """Passes each connection to ``port`` on to the far port."""

    def __init__(self, far_port):
        self._far = ("127.0.0.1", far_port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(TICK_S)
        self.port = self._listener.getsockname()[1]
        self._is_cut = self._is_closed = False
        self._flowing = threading.Event()
        self._flowing.set()
        self._ends = set()
        self._thread = threading.Thread(target=self._accept)

    @contextmanager
    def cut(self):
        """Connections are reset, with all that was on its way, and new ones are turned away."""
        self._is_cut = True
        self._sever()
        yield
        self._is_cut = False

    @contextmanager
    def stalled(self):
        """Nothing passes, and neither side is told."""
        self._flowing.clear()
        yield
        self._flowing.set()

    def _sever(self):
        for end in list(self._ends):
            with suppress(OSError):
                end.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                end.shutdown(socket.SHUT_RDWR)

    def _accept(self):
        while not self._is_closed:
            with suppress(OSError):
                near, _ = self._listener.accept()
                threading.Thread(target=self._carry, args=[near], daemon=True).start()

    def _carry(self, near):
        with suppress(OSError), near, socket.create_connection(self._far) as far:
            self._ends |= {near, far}
            if not (self._is_cut or self._is_closed):
                back = threading.Thread(target=self._pump, args=[far, near], daemon=True)
                back.start()
                self._pump(near, far)
                back.join()
            self._ends -= {near, far}

    def _pump(self, source, sink):
        with suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while (data := source.recv(2**16)) and self._flowing.wait():
                sink.sendall(data)
        self._flowing.wait()
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._is_closed = True
        self._flowing.set()
        self._thread.join()
        self._sever()
        self._listener.close()
