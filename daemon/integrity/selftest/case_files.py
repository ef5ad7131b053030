"""A lab's own cases, each a TOML file beside its data."""

from __future__ import annotations

from pathlib import Path
from typing import Self

from pydantic import Field, ValidationError, model_validator

from chromd.daemon.integrity.selftest.cases import Case, Expectation, Injection
from chromd.engine.errors import InputError
from chromd.engine.formats.reading import read_signals
from chromd.engine.method import Method, load_method
from chromd.engine.result import Result
from chromd.engine.sample import Sample
from chromd.engine.settings import RelativePath, Settings, parse_toml, read_settings_text, validate

SUFFIX = ".case.toml"


class _Run(Settings):
    file: RelativePath
    sample: Sample = Sample()
    expect: tuple[Expectation, ...] = ()
    result: RelativePath | None = None


class _CaseFile(Settings):
    title: str | None = None
    method: RelativePath | None = None
    runs: tuple[_Run, ...] = Field(min_length=1, max_length=1000)

    @model_validator(mode="after")
    def _can_fail(self) -> Self:
        if not any(run.expect or run.result for run in self.runs):
            raise ValueError("nothing is checked; give a run an expect or a result")
        return self


def read_cases(folder: Path) -> list[Case]:
    """The cases in a folder and below it, by name."""
    paths = sorted(path for path in folder.rglob(f"*{SUFFIX}") if not path.name.startswith("."))
    if not paths:
        raise InputError(f"{folder}: no case found; a case's file name ends in {SUFFIX}")
    return [_read_case(path) for path in paths]


def _read_case(path: Path) -> Case:
    data = parse_toml(read_settings_text(path), str(path))
    case = validate(_CaseFile, data, str(path), context={"folder": path.absolute().parent})
    injections = [
        Injection(
            read_signals(run.file),
            run.sample.model_copy(update={"name": run.sample.name or run.file.name}),
            run.expect,
            _read_result(run.result) if run.result else None,
        )
        for run in case.runs
    ]
    method = load_method(case.method) if case.method else Method()
    return Case(case.title or path.name.removesuffix(SUFFIX), method, injections)


def _read_result(path: Path) -> Result:
    try:
        return Result.model_validate_json(read_settings_text(path))
    except ValidationError:
        raise InputError(f"{path}: not a result; save one with `chromd integrate --json`") from None
