"""A bus such as GPIB, which cannot be had on loopback, is stood in for at PyVISA's interface."""

import contextlib
from types import SimpleNamespace

from pyvisa import VisaIOError
from pyvisa.constants import StatusCode

from chromd.drivers.transports import visa
from support.line_devices import record_until


class Session:
    """Ends each reply with EOI alone. The first session's third reply comes too late."""

    def __init__(self, sessions):
        self.visalib, self.session, self.closed = self, len(sessions), False
        self.replies, self.queries = [], 0
        sessions.append(self)

    def write_raw(self, data):
        self.queries += 1
        self.late = (self.session, self.queries) == (0, 3)
        self.replies.append(b"999" if self.late else b"+1.5E+00")

    def read(self, session, count):
        assert self.replies, "read without a query"
        if self.late:
            raise VisaIOError(StatusCode.error_timeout)
        return self.replies.pop(0), StatusCode.success

    def ignore_warning(self, code):
        return contextlib.nullcontext()

    def close(self):
        self.closed = True


async def test_a_timeout_reopens_the_resource_so_its_reply_is_never_read(monkeypatch):
    sessions = []
    resources = SimpleNamespace(open_resource=lambda name, open_timeout: Session(sessions))
    monkeypatch.setattr(visa, "_resources", lambda: resources)
    address = "visa:GPIB0::22::INSTR"
    record = await record_until(lambda record: len(record.values) > 5, address, query="READ?")
    assert record.error is None
    assert set(record.values) == {1.5}
    assert [session.closed for session in sessions] == [True, True]
