"""``chromd integrate --sequence``: a table of files, with calibration, and with no daemon."""

from __future__ import annotations

from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from chromd.daemon.cli.batch import in_order
from chromd.daemon.cli.signal_files import pick_signal
from chromd.engine.errors import InputError
from chromd.engine.formats.reading import read_file
from chromd.engine.method import Method, load_method
from chromd.engine.processing import Blanks, evaluate_all, measure
from chromd.engine.result import Result, RunInfo, SequencePlace
from chromd.engine.sample import SequenceLine
from chromd.engine.sequence import read_sequence


@dataclass(frozen=True)
class _Measuring:
    """What to do with each file of one method. ``blanks`` has the latest blank before each."""

    method: Method
    blanks: dict[Path, Path]
    signal: str | None
    time_unit: str | None

    def __call__(self, path: Path) -> Result:
        contents, blank = read_file(path, self.time_unit), self.blanks.get(path)
        signals = contents.signals
        signals = [pick_signal(signals, self.signal, path)] if self.signal else signals
        noise = (
            read_file(blank, self.time_unit).signals if blank and self.method.suitability else []
        )
        result = measure(signals, self.method, Blanks(noise=noise))
        return result.model_copy(update={"warnings": contents.warnings + result.warnings})


def integrate_sequence(
    table: Path, default: Method, signal: str | None, time_unit: str | None
) -> list[Result]:
    """The result of each line. One bad file stops all, since it may be a standard."""
    lines, folder = read_sequence(table), table.absolute().parent
    methods = {
        name: load_method(folder / name) if name else default
        for name in dict.fromkeys(line.method for line in lines)
    }
    _check(table, lines, methods)
    paths = [folder / str(line.file) for line in lines]
    blanks: dict[Path, Path] = {}
    latest = None
    for line, path in zip(lines, paths, strict=True):
        blanks |= {path: latest} if latest else {}
        latest = path if line.sample.type == "blank" else latest
    results: dict[int, Result] = {}
    for name, method in methods.items():
        places = [place for place, line in enumerate(lines) if line.method == name]
        job = _Measuring(method, blanks, signal, time_unit)
        measured = [
            result.model_copy(update={"run": _run_info(table, lines, place)})
            for place, result in zip(places, _all(job, [paths[n] for n in places]), strict=True)
        ]
        results.update(zip(places, evaluate_all(measured, method), strict=True))
    return [results[place] for place in sorted(results)]


def _check(table: Path, lines: list[SequenceLine], methods: dict[str | None, Method]) -> None:
    problems = []
    for line in lines:
        own = [*methods[line.method].level_problems(line.sample)]
        own += [] if line.file else ["needs a file"]
        own += ["give each replicate a line with its own file"] if line.replicates > 1 else []
        problems += [f"{table}: line {line.line}: {problem}" for problem in own]
    if problems:
        raise InputError("\n".join(problems))


def _all(job: _Measuring, paths: list[Path]) -> list[Result]:
    with closing(in_order(job, paths)) as outcomes:
        measured = list(outcomes)
    if errors := [str(each) for each in measured if isinstance(each, InputError)]:
        raise InputError("\n".join(dict.fromkeys(errors)))
    return [each for each in measured if isinstance(each, Result)]


def _run_info(table: Path, lines: list[SequenceLine], place: int) -> RunInfo:
    """Lines that follow one another with the same sample are replicates."""
    line, first, after = lines[place], place, place + 1
    while first and lines[first - 1].sample == line.sample:
        first -= 1
    while after < len(lines) and lines[after].sample == line.sample:
        after += 1
    sequence = SequencePlace(
        id=table.name,
        name=table.stem,
        injection=place + 1,
        replicate=place - first + 1,
        replicates=after - first,
    )
    return RunInfo(id=Path(str(line.file)).name, sample=line.sample, sequence=sequence)
