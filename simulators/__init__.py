"""Simulated devices that speak real wire protocols over TCP and ptys."""

from chromd.simulators.dataq import DataqDevice
from chromd.simulators.device import Device, Link
from chromd.simulators.hp34401a import Hp34401aDevice
from chromd.simulators.knauer import KnauerPump
from chromd.simulators.labjack import LabjackDevice
from chromd.simulators.line import LineDevice, LineFormat
from chromd.simulators.prologix import PrologixDevice
from chromd.simulators.runze import RunzeValve
from chromd.simulators.serving import serve_pty, serve_tcp
from chromd.simulators.sielc import SielcAutosampler
from chromd.simulators.source import TraceSource
from chromd.simulators.ssi import SsiPump
from chromd.simulators.trace import Peak, Trace, chromatogram
from chromd.simulators.truevolt import TruevoltDevice
from chromd.simulators.vici import ViciValve

__all__ = [
    "DataqDevice",
    "Device",
    "Hp34401aDevice",
    "KnauerPump",
    "LabjackDevice",
    "LineDevice",
    "LineFormat",
    "Link",
    "Peak",
    "PrologixDevice",
    "RunzeValve",
    "SielcAutosampler",
    "SsiPump",
    "Trace",
    "TraceSource",
    "TruevoltDevice",
    "ViciValve",
    "chromatogram",
    "serve_pty",
    "serve_tcp",
]
