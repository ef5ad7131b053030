"""Running all cases, and saying on what."""

from __future__ import annotations

import platform
import sqlite3
from collections.abc import Iterator, Sequence
from importlib.metadata import version

from chromd.daemon.clock import utc_label
from chromd.daemon.errors import RefusedError
from chromd.daemon.integrity.selftest import round_trip
from chromd.daemon.integrity.selftest.cases import Case, Check, run_case
from chromd.daemon.integrity.selftest.references import built_in_cases
from chromd.engine.errors import InputError
from chromd.engine.record import Record


class Qualification(Record):
    """The report of a self-test."""

    passed: bool
    time: str
    host: str
    platform: str
    versions: dict[str, str]
    checks: list[Check]


def qualify(own_cases: Sequence[Case] = ()) -> Qualification:
    """Run the built-in cases and a lab's own."""
    checks = [check for case in built_in_cases() for check in _tried(case.title, run_case(case))]
    checks += _tried(round_trip.TITLE, round_trip.round_trip())
    checks += [check for case in own_cases for check in _tried(case.title, run_case(case))]
    versions = {name: version(name) for name in ("chromd", "numpy", "scipy", "pydantic")}
    return Qualification(
        passed=all(check.passed for check in checks),
        time=utc_label(),
        host=platform.node(),
        platform=platform.platform(),
        versions=versions | {"Python": platform.python_version(), "SQLite": sqlite3.sqlite_version},
        checks=checks,
    )


def _tried(title: str, checks: Iterator[Check]) -> Iterator[Check]:
    try:
        yield from checks
    except (InputError, RefusedError) as error:
        yield Check(title, "processing", "no error", str(error), None, False)
