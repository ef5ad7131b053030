"""Ways to a device. A transport owns bytes and terminators; a driver owns the protocol."""

from __future__ import annotations

from typing import Annotated

from pydantic import AfterValidator

from chromd.drivers.transports.base import ReplyTimeoutError, Transport
from chromd.drivers.transports.serial_port import SerialTransport
from chromd.drivers.transports.tcp import TcpTransport
from chromd.drivers.transports.visa import VisaTransport

__all__ = ["Address", "ReplyTimeoutError", "Transport", "transport_for"]

_SCHEMES: dict[str, type[Transport]] = {
    "tcp://": TcpTransport,
    "serial://": SerialTransport,
    "visa:": VisaTransport,
}


def transport_for(address: str) -> Transport:
    """A transport that is not open yet. Raises ``ValueError`` for a malformed address."""
    if not address.isprintable():
        raise ValueError(f"{address!r} holds a control character; remove it")
    for scheme, transport in _SCHEMES.items():
        if address.startswith(scheme):
            return transport(address)
    raise ValueError(
        f"{address!r} is not a device address; write tcp://HOST:PORT, "
        "serial:///dev/PORT?baud=9600 or visa:RESOURCE"
    )


def _checked(address: str) -> str:
    transport_for(address)
    return address


Address = Annotated[str, AfterValidator(_checked)]
"""The type of a setting that holds a device's address."""
