"""Simulated devices that speak real wire protocols over TCP and ptys."""

from chromd.simulators.device import Device, Link
from chromd.simulators.line import LineDevice, LineFormat
from chromd.simulators.serving import serve_pty, serve_tcp
from chromd.simulators.trace import Peak, Trace, chromatogram

__all__ = [
    "Device",
    "LineDevice",
    "LineFormat",
    "Link",
    "Peak",
    "Trace",
    "chromatogram",
    "serve_pty",
    "serve_tcp",
]
