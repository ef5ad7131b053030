"""``visa:RESOURCE``: anything that PyVISA reaches, such as GPIB, USBTMC or VXI-11."""

from __future__ import annotations

import contextlib
import functools
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

from chromd.drivers.transports.base import (
    OPEN_TIMEOUT_S,
    READ_BYTES,
    WRITE_TIMEOUT_S,
    Transport,
)
from chromd.drivers.transports.worker import Worker

T = TypeVar("T")

# Streams are read in slices this long, so that closing never waits for a long timeout.
_SLICE_S = 0.02
# A socket read returns at a line feed, at a pause, or with this many bytes.
_SOCKET_BYTES = 64
# PyVISA shares one resource manager, and does not guard its creation.
_LIBRARY = threading.Lock()


@functools.cache
def _resources() -> Any:
    """Made once, because looking for a vendor's library starts other programs."""
    import pyvisa

    return pyvisa.ResourceManager()


class VisaTransport(Transport):
    """SOCKET and ASRL resources are byte streams; the others answer only when spoken to."""

    def __init__(self, address: str) -> None:
        from pyvisa import rname

        super().__init__(address)
        self.resource_name = address.removeprefix("visa:")
        try:
            parsed = rname.parse_resource_name(self.resource_name)
        except (ValueError, IndexError):
            raise ValueError(
                f"{address!r} is not a VISA resource; write it like visa:GPIB0::22::INSTR"
            ) from None
        self._is_socket = self.starts_with_connection = parsed.resource_class == "SOCKET"
        self.whole_messages = not self._is_socket and parsed.interface_type != "ASRL"
        self._resource: Any = None
        self._worker = Worker()

    async def open(self) -> None:
        await self._call(self._open, "cannot open")

    async def close(self) -> None:
        await self._worker.finish(self._release)

    async def write(self, data: bytes) -> None:
        def send() -> None:
            self._resource.timeout = WRITE_TIMEOUT_S * 1000
            self._resource.write_raw(data)

        await self._call(send, "cannot send")

    async def discard(self, quiet_s: float = 0.0, within_s: float = 2.0) -> bytes:
        if not self.whole_messages:
            return await super().discard(quiet_s, within_s)
        # Reading unasked is an error on such a bus, and a timeout has already reopened it.
        last, self._unread = self._unread, b""
        return last

    async def _receive(self, timeout_s: float) -> bytes:
        if self.whole_messages:
            return await self._call(lambda: self._read_message(timeout_s), "connection lost")
        deadline = time.monotonic() + timeout_s
        while True:
            data = await self._call(lambda: self._read_stream(deadline), "connection lost")
            if data or time.monotonic() >= deadline:
                return data

    async def _call(self, function: Callable[[], T], failure: str) -> T:
        try:
            return await self._worker.call(function)
        except Exception as error:  # The backends raise anything, down to a bare Exception.
            cause = " ".join(str(error).split())
            raise self.error(f"{failure} ({cause}); check the resource and the device") from error

    def _open(self) -> None:
        from pyvisa.constants import ResourceAttribute

        with _LIBRARY:
            resources = _resources()
        self._resource = resources.open_resource(
            self.resource_name, open_timeout=int(OPEN_TIMEOUT_S * 1000)
        )
        if self._is_socket:
            self._resource.read_termination = "\n"
            # Otherwise a timeout throws away the part of a line that has arrived.
            self._resource.set_visa_attribute(ResourceAttribute.suppress_end_enabled, False)
            with contextlib.suppress(Exception):  # Not every backend has it.
                self._resource.set_visa_attribute(ResourceAttribute.tcpip_keepalive, True)

    def _release(self) -> None:
        resource, self._resource = self._resource, None
        if resource is not None:
            with contextlib.suppress(Exception):
                resource.close()

    def _read(self, count: int, timeout_s: float) -> bytes:
        from pyvisa import VisaIOError
        from pyvisa.constants import StatusCode

        resource = self._resource
        resource.timeout = max(timeout_s * 1000, 1)
        try:
            with resource.ignore_warning(StatusCode.success_max_count_read):
                return bytes(resource.visalib.read(resource.session, count)[0])
        except VisaIOError as error:
            if error.error_code != StatusCode.error_timeout:
                raise
            return b""

    def _read_message(self, timeout_s: float) -> bytes:
        if timeout_s <= 0:
            return b""
        data = self._read(READ_BYTES, timeout_s)
        if not data:
            # The next query would get this answer, or its tail.
            self._release()
            self._open()
        return data

    def _read_stream(self, deadline: float) -> bytes:
        """Wait a slice at most for input, then take all that is there."""
        now = time.monotonic()
        data = self._read_piece(min(deadline - now, _SLICE_S))
        while data and time.monotonic() < now + _SLICE_S and (more := self._read_piece(0.0)):
            data += more
        return data

    def _read_piece(self, timeout_s: float) -> bytes:
        if self._is_socket:
            return self._read(_SOCKET_BYTES, timeout_s)
        # Asking for more than has arrived would lose it all at the timeout.
        if waiting := self._resource.bytes_in_buffer:
            return self._read(waiting, WRITE_TIMEOUT_S)
        time.sleep(min(max(timeout_s, 0.0), _SLICE_S / 4))
        return b""
