"""The keys of a ``line`` device's table."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from chromd.drivers.interface import Channel, DriverSettings
from chromd.drivers.transports import Address

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "min": 60.0}
_IN_NUMBERS = frozenset("0123456789+-eE")

# Each character stands for the byte of that value.
Mark = Annotated[str, Field(min_length=1, max_length=8, pattern=r"^[\x00-\xff]*$")]
Command = Annotated[str, Field(min_length=1, max_length=256, pattern=r"^[\x00-\xff]*$")]
Column = Annotated[int, Field(ge=1, le=256, strict=True)]


class LineChannel(Channel):
    scale: float = Field(default=1.0, ge=-1e100, le=1e100)
    """The value in ``unit`` is the printed number × ``scale`` + ``offset``."""
    offset: float = 0.0
    """Added after ``scale``, in ``unit``."""

    @field_validator("scale")
    @classmethod
    def _not_zero(cls, scale: float) -> float:
        if scale == 0:
            raise ValueError("a scale of 0 would erase the signal")
        return scale


class LineSettings(DriverSettings):
    address: Address
    """Where the device is: tcp://HOST:PORT, serial:///dev/...?baud=N or visa:RESOURCE."""
    rate_hz: float = Field(ge=1e-4, le=1e7)
    """Lines a second that the device sends, or queries a second when it is polled."""
    channels: tuple[LineChannel, ...] = Field(min_length=1, max_length=255)
    """The columns in order, leaving out the timestamp or counter."""
    timestamp_column: Column | None = None
    """The column, from 1, that holds the device's own time."""
    timestamp_unit: Literal["s", "ms", "us", "min"] = "s"
    """The unit of the numbers in ``timestamp_column``."""
    counter_column: Column | None = None
    """The column, from 1, that goes up by one with each sample."""
    wrap: float | None = Field(default=None, gt=0)
    """The timestamp or counter starts again after this span. Default: a power of 2 or 10."""
    terminator: Mark | None = None
    """What ends a line. Default: LF, CR LF or CR."""
    separator: Mark | None = None
    """What stands between columns. Default: a comma, a semicolon, a tab or blanks."""
    decimal: Mark = Field(default=".", max_length=1)
    """The decimal mark that the device prints."""
    first_line: Literal["auto", "keep", "drop"] = "auto"
    """What to do with a stream's first line, which may be the tail of one."""
    query: Command | None = None
    """Poll with this command. Without it the device sends by itself."""
    setup: tuple[Command, ...] = Field(default=(), max_length=64)
    """Commands to send after connecting."""
    command_terminator: Annotated[str, Field(max_length=8, pattern=r"^[\x00-\xff]*$")] | None = None
    """What ends a command. Default: ``terminator``, or else LF."""
    reply_timeout_s: float = Field(default=1.0, gt=0, le=3600)
    """How long to wait for the reply to ``query`` before recording a gap."""
    silence_s: float | None = Field(default=None, gt=0)
    """Reconnect after this long without a sample. Default: 5 s, or 5 periods if that is more."""
    check_rate: bool = True
    """Warn when the device sends at another rate than ``rate_hz``."""

    @model_validator(mode="after")
    def _check_columns(self) -> Self:
        if len({channel.name for channel in self.channels}) < len(self.channels):
            raise ValueError("two channels have the same name; rename one")
        if self.timestamp_column and self.counter_column:
            raise ValueError(
                "give timestamp_column or counter_column, and list the other as a channel"
            )
        if (self.stamp_column or 0) > self.columns:
            raise ValueError(
                f"column {self.stamp_column} is past the last, {self.columns}; "
                "list every other column under channels"
            )
        if self.wrap and not self.stamp_column:
            raise ValueError("wrap needs a timestamp_column or a counter_column")
        if self.silence_s and self.silence_s <= 1 / self.rate_hz:
            raise ValueError("silence_s must be longer than the time between two samples")
        return self

    @model_validator(mode="after")
    def _check_marks(self) -> Self:
        if self.decimal in _IN_NUMBERS or self.decimal.isspace():
            raise ValueError(f"{self.decimal!r} cannot be a decimal mark; use '.' or ','")
        for key, mark in (("terminator", self.terminator), ("separator", self.separator)):
            if mark and set(mark) <= _IN_NUMBERS | {self.decimal}:
                raise ValueError(f"{key} {mark!r} could be part of a number; choose another")
            if mark and ("\\n" in mark or "\\r" in mark or "\\t" in mark):
                raise ValueError(f"{key} holds a backslash; write it in double quotes")
        ends = [self.terminator] if self.terminator else ["\r", "\n"]
        if self.separator and any(end in self.separator for end in ends):
            raise ValueError("the separator would end the line; change it or the terminator")
        return self

    @property
    def stamp_column(self) -> int | None:
        return self.timestamp_column or self.counter_column

    @property
    def columns(self) -> int:
        return len(self.channels) + (self.stamp_column is not None)

    @property
    def tick_s(self) -> float:
        """Seconds for each unit of the timestamp or counter."""
        return _SECONDS[self.timestamp_unit] if self.timestamp_column else 1 / self.rate_hz

    @property
    def silence_limit_s(self) -> float:
        # After a lost reply, getting back in step takes up to four timeouts.
        recovery_s = 5 * self.reply_timeout_s if self.query else 0.0
        return self.silence_s or max(5.0, 5 / self.rate_hz, recovery_s)

    def command(self, text: str) -> bytes:
        end = self.command_terminator
        return (text + ((self.terminator or "\n") if end is None else end)).encode("latin-1")
