"""The T7's register map, and its reasons to refuse."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import dataclass

INPUTS = 14
RANGES_V = (10.0, 1.0, 0.1, 0.01)
SINGLE_ENDED = 199

FIO, FIO_STATE = 2000, 2500
SCAN_RATE, SCAN_LENGTH, PACKET_SAMPLES, SETTLING, STREAM_RESOLUTION = range(4002, 4012, 2)
BUFFER_BYTES, DESTINATION, DATA_TYPE, SCAN_COUNT = 4012, 4016, 4018, 4020
SCAN_LIST, ENABLE = 4100, 4990
RANGE, NEGATIVE, RESOLUTION = 40000, 41000, 41500
LAST_ERROR, TIMER, FLASH_POINTER, FLASH_DATA = 55000, 61520, 61810, 61812

BAD_FUNCTION, BAD_ADDRESS, BAD_VALUE, FAILURE = 1, 2, 3, 4
BAD_RANGE, BAD_RESOLUTION = 2370, 2375
STREAMING, BAD_SCAN_LIST, TOO_FAST, NOT_STREAMING = 2605, 2607, 2608, 2620


class RefusalError(Exception):
    """A Modbus exception, with LabJack's own code where one is known."""

    def __init__(self, exception: int, code: int = 0) -> None:
        self.exception, self.code = exception, code


@dataclass
class Register:
    """``layout`` is a ``struct`` letter. A register that allows nothing is read-only."""

    layout: str
    value: float = 0
    allowed: Container[float] = ()
    code: int = 0


class _NotNegative:
    def __contains__(self, value: object) -> bool:
        return isinstance(value, int | float) and 0 <= value < 2**32


def power_up(*, pro: bool) -> dict[int, Register]:
    """Every register by its address."""
    any_number = _NotNegative()
    registers = {
        55100: Register("I", 0x00112233),
        60000: Register("f", 7.0),
        60002: Register("f", 1.35),
        60004: Register("f", 1.0292),
        60010: Register("I", int(pro)),
        60028: Register("I", 470012345),
        LAST_ERROR: Register("H"),
        TIMER: Register("I"),
        FIO_STATE: Register("H", 0, range(65536)),
        SCAN_RATE: Register("f", 0.0, any_number),
        SCAN_LENGTH: Register("I", 0, range(129), BAD_SCAN_LIST),
        PACKET_SAMPLES: Register("I", 0, range(513)),
        SETTLING: Register("f", 0.0, any_number),
        STREAM_RESOLUTION: Register("I", 0, range(9), BAD_RESOLUTION),
        BUFFER_BYTES: Register("I", 0, {0, *(2**power for power in range(16))}),
        DESTINATION: Register("I", 0, any_number),
        DATA_TYPE: Register("I", 0, {0}),
        SCAN_COUNT: Register("I", 0, any_number),
        ENABLE: Register("I", 0, {0, 1}),
        FLASH_POINTER: Register("I", 0, any_number),
    }
    for n in range(INPUTS):
        negatives = {SINGLE_ENDED} if n % 2 else {SINGLE_ENDED, n + 1}
        registers[2 * n] = Register("f")
        registers[RANGE + 2 * n] = Register("f", 10.0, {0.0, *RANGES_V}, BAD_RANGE)
        registers[NEGATIVE + n] = Register("H", SINGLE_ENDED, negatives)
        registers[RESOLUTION + n] = Register("H", 0, range(13 if pro else 9), BAD_RESOLUTION)
    registers |= {FIO + n: Register("H", 0, {0, 1}) for n in range(8)}
    return registers | {SCAN_LIST + 2 * n: Register("I", 0, any_number) for n in range(128)}
