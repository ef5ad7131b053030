"""``chromd compounds``: a method's compound table, started from a standard run."""

from __future__ import annotations

import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from chromd.daemon.cli.options import viewable_config
from chromd.daemon.cli.signal_files import (
    MethodOption,
    TimeUnitOption,
    pick_signal,
    refuse_overwriting,
)
from chromd.daemon.text import printable
from chromd.engine.errors import InputError

if TYPE_CHECKING:
    from chromd.engine.identification.drafting import Entry
    from chromd.engine.peaks import Peak
    from chromd.engine.result import Result, SignalResult
    from chromd.engine.signals import Signal

MOST_PEAKS_LISTED = 30

SourceArgument = Annotated[
    str, typer.Argument(help="A chromatogram or, with -c, a run's id or 'last'.")
]
StoreOption = Annotated[
    Path | None, typer.Option("--config", "-c", metavar="FILE", help="SOURCE is a stored run.")
]
SignalOption = Annotated[
    str | None, typer.Option("--signal", metavar="NAME", help="Default: the first.")
]
NamesOption = Annotated[
    list[str] | None, typer.Option("--name", metavar="NAME", help="Once for each peak, by time.")
]
AmountsOption = Annotated[
    list[float] | None,
    typer.Option("--amount", metavar="X", help="Once for all, or for each peak. Default: 1."),
]
LeastOption = Annotated[
    float, typer.Option("--min-area-percent", metavar="X", help="Leave out smaller peaks.")
]
QualifiersOption = Annotated[
    bool, typer.Option("--qualifiers", help="Take the other signals' peaks as qualifiers.")
]
OutOption = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="OUT", help="A new file to write.")
]


def compounds(
    source: SourceArgument,
    *,
    method: MethodOption = None,
    config: StoreOption = None,
    signal: SignalOption = None,
    names: NamesOption = None,
    amounts: AmountsOption = None,
    min_area_percent: LeastOption = 1.0,
    qualifiers: QualifiersOption = False,
    time_unit: TimeUnitOption = None,
    out: OutOption = None,
) -> None:
    """Start a method's compound table from the peaks of a standard."""
    from chromd.engine.formats.atomic import write_atomically
    from chromd.engine.identification.drafting import draft_compounds, peaks_to_name
    from chromd.engine.method import parse_method

    if not 0 <= min_area_percent <= 100:
        raise InputError("--min-area-percent must be from 0 to 100")
    if not all(math.isfinite(amount) and amount > 0 for amount in amounts or ()):
        raise InputError("each --amount must be a number above 0")
    if config and (method or time_unit):
        raise InputError("--method and --time-unit are for files; `chromd reprocess` a stored run")
    if out and out.is_file():
        refuse_overwriting(out, [Path(source), method, config])
        raise InputError(f"{out}: exists already; choose another name, or delete it first")
    result = _stored(source, config) if config else _measured(Path(source), method, time_unit)
    main = result.signals[0] if signal is None else _picked(result, signal, source)
    peaks = peaks_to_name(main, min_area_percent)
    if not peaks:
        raise InputError(
            f"{source}: {main.name} has no peak of {min_area_percent:g} % of the area or more; "
            "check the signal, the integration and --min-area-percent"
        )
    others = [other for other in result.signals if qualifiers and other is not main]
    if qualifiers and not others:
        raise InputError(f"{source}: --qualifiers needs a second signal; it has only {main.name}")
    entries = _entries(peaks, names or [], amounts or [], source)
    # A lone signal goes unnamed, so that a table made from a file also fits a live channel.
    tables = draft_compounds(entries, main, others, name_signal=len(result.signals) > 1)
    notes = [f"From {result.run.id}", *(f"Warning: {warning}" for warning in result.warnings)]
    notes += [] if amounts else ["Each amount is 1 until you enter the standard's own."]
    text = "".join(f"# {printable(note)}\n" for note in notes) + "".join(map(_toml, tables))
    parse_method(text, Path(f"the table for {Path(source).name}"))
    if out is None:
        typer.echo(text.encode(), nl=False)
        return
    with write_atomically(out) as file:
        file.write(text.encode())


def _stored(run: str, config: Path) -> Result:
    from chromd.daemon import records
    from chromd.daemon.store import database, runs
    from chromd.engine.result import Result

    with database.reading(viewable_config(config).store) as db:
        result = Result.model_validate_json(records.newest_result(db, runs.find(db, run)))
    if not result.signals:
        raise InputError(f"run {result.run.id} has no signals; choose another")
    return result


def _measured(path: Path, method: Path | None, time_unit: str | None) -> Result:
    from chromd.engine.formats.reading import read_file
    from chromd.engine.method import Method, load_method
    from chromd.engine.processing import Blanks, measure
    from chromd.engine.result import RunInfo

    if not os.path.lexists(path):
        raise InputError(f"{path}: no such file; for a stored run, name its config with -c")
    settings = load_method(method) if method else Method()
    contents = read_file(path, time_unit)
    try:
        result = measure(contents.signals, settings, Blanks())
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    warnings = contents.warnings + result.warnings
    return result.model_copy(update={"run": RunInfo(id=path.name), "warnings": warnings})


def _picked(result: Result, name: str, source: str) -> SignalResult:
    """Picking reads only names, so a peak table serves as well as its signal."""
    signals = cast("list[Signal]", result.signals)
    return cast("SignalResult", pick_signal(signals, name, Path(source)))


def _entries(peaks: list[Peak], names: list[str], amounts: list[float], source: str) -> list[Entry]:
    from chromd.engine.identification.drafting import Entry

    names = names or [f"peak_{number}" for number in range(1, len(peaks) + 1)]
    amounts = amounts if len(amounts) > 1 else (amounts or [1.0]) * len(peaks)
    for option, given in (("--name", names), ("--amount", amounts)):
        if len(given) != len(peaks):
            times = [f"{peak.rt_min:.3f}" for peak in peaks[:MOST_PEAKS_LISTED]]
            times += ["..."] if len(peaks) > MOST_PEAKS_LISTED else []
            raise InputError(
                f"{source}: {len(given)} {option} for {len(peaks)} peaks, at {', '.join(times)} "
                "min; give one for each, or change --min-area-percent"
            )
    return [Entry(*entry) for entry in zip(peaks, names, amounts, strict=True)]


def _toml(table: dict[str, Any]) -> str:
    return "\n[[compounds]]\n" + "".join(f"{key} = {_inline(v)}\n" for key, v in table.items())


def _inline(value: Any) -> str:
    """A level or qualifier stays on its compound's lines, where it is easy to copy."""
    import tomli_w

    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_inline(v)}' for key, v in value.items())} }}"
    return tomli_w.dumps({"key": value}).removeprefix("key = ").removesuffix("\n")
