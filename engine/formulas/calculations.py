"""Adding a method's custom calculations to a result."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

from chromd.engine.formulas.checking import needs_of, order_of
from chromd.engine.formulas.records import Value
from chromd.engine.formulas.settings import Calculation
from chromd.engine.formulas.sheet import Sheet
from chromd.engine.formulas.subjects import Key, Run, Subject
from chromd.engine.formulas.values import Fault
from chromd.engine.method import Method
from chromd.engine.result import Result

MOST_REASONS = 3


def calculate(result: Result, method: Method, earlier: Sequence[Result] = ()) -> Result:
    """Fill ``custom``. ``earlier`` holds the results before this one in its sequence."""
    if not method.calculations:
        return result
    calculated = calculated_sheet(result, method, earlier).run.calculated
    places = {calculation.name: place for place, calculation in enumerate(method.calculations)}
    custom: dict[Key, dict[str, Value]] = defaultdict(dict)
    faults: dict[str, list[Fault]] = defaultdict(list)
    for (name, key), value in sorted(calculated.items(), key=lambda item: places[item[0][0]]):
        custom[key][name] = None if isinstance(value, Fault) else value
        if isinstance(value, Fault):
            faults[name].append(value)
    signals = []
    for at, signal in enumerate(result.signals):
        peaks = [p.model_copy(update={"custom": custom[at, i]}) for i, p in enumerate(signal.peaks)]
        signals.append(signal.model_copy(update={"peaks": peaks}))
    compounds = [row.model_copy(update={"custom": custom[row.name]}) for row in result.compounds]
    new = [warning for item in faults.items() if (warning := _warn(*item)) not in result.warnings]
    update = {"signals": signals, "compounds": compounds, "custom": custom[None]}
    return result.model_copy(update={**update, "warnings": [*result.warnings, *new]})


def calculated_sheet(result: Result, method: Method, earlier: Sequence[Result]) -> Sheet:
    """A sheet on which every calculation has its values, or the reasons why not."""
    sheet = Sheet(result, method, earlier)
    for key in order_of(sheet.names):
        row = sheet.names.calculations[key]
        sheet.needs[key] = needs_of(row.formula, row.per, sheet.names, sheet.needs)
        if row.sample_types and sheet.run.sample.type not in row.sample_types:
            continue
        for subject in _subjects(sheet.run, row):
            if not row.compounds or (subject.row and subject.row.name in row.compounds):
                value = sheet.evaluate(row.formula, subject)
                sheet.run.calculated[row.name, subject.key(row.per)] = value
    return sheet


def _subjects(run: Run, calculation: Calculation) -> Iterator[Subject]:
    if calculation.per == "run":
        yield Subject(run)
    elif calculation.per == "compound":
        yield from map(run.compound, run.names.compounds)
    else:
        for signal in range(len(run.result.signals)):
            yield from run.peaks(signal)


def _warn(name: str, faults: list[Fault]) -> str:
    reasons = list(dict.fromkeys(fault.why for fault in faults))
    if len(reasons) > MOST_REASONS:
        reasons[MOST_REASONS:] = [f"and {len(reasons) - MOST_REASONS} more"]
    count = f" in {len(faults)} cases" if len(faults) > 1 else ""
    return f"calculation {name} has no value{count}: {'; '.join(reasons)}"
