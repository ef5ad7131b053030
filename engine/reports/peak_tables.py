"""The tables of one result: compounds, peaks, suitability, custom values and limits."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from chromd.engine.electrophoresis.areas import holds_corrected_areas
from chromd.engine.formulas.records import Value
from chromd.engine.limits.records import Check
from chromd.engine.quantitation.records import CompoundResult
from chromd.engine.reports.document import Block, Cell, Column, Note, column, fields, table
from chromd.engine.reports.numbers import (
    aligned_column,
    any_value,
    exact,
    fixed,
    fixed_column,
    significant,
    with_unit,
)
from chromd.engine.reports.wording import flags_cell, status_cell
from chromd.engine.result import ReportedPeak, Result, SignalResult

# The figures that pharmacopoeias ask for: key, heading and decimals.
_SUITABILITY = (
    ("retention_factor", "k′", 2),
    ("width_50_min", "Width 50% (min)", 4),
    ("tailing", "Tailing", 3),
    ("plates_ep", "Plates EP", 0),
    ("plates_usp", "Plates USP", 0),
    ("resolution_ep", "Resol. EP", 2),
    ("resolution_usp", "Resol. USP", 2),
    ("selectivity", "Select.", 3),
    ("peak_to_valley", "Peak to valley", 2),
    ("signal_to_noise_usp", "S/N USP", 1),
    ("signal_to_noise_ep", "S/N EP", 1),
)


def compound_blocks(result: Result) -> Iterator[Block]:
    """The amounts, and the qualifiers behind them."""
    rows, units = result.compounds, {signal.name: signal.unit for signal in result.signals}
    own = {units.get(c.signal or "", "") for c in rows if c.found}
    unit = own.pop() if len(own) == 1 else ""
    yield from table(
        "",
        [column("Compound", (c.name for c in rows))],
        column("Signal", (c.signal if len(units) > 1 else "" for c in rows)),
        fixed_column("Expected RT (min)", (c.expected_rt_min for c in rows), 3),
        fixed_column("RT (min)", (c.rt_min for c in rows), 3),
        fixed_column("RRT", (c.rrt for c in rows), 3),
        aligned_column(area_heading(result, unit), (c.area for c in rows)),
        aligned_column(with_unit("Height", unit), (c.height for c in rows)),
        column("Amount", (significant(c.amount) for c in rows)),
        column("Unit", (c.unit for c in rows)),
        column("Flags", (flags_cell(flags_of(c)) for c in rows)),
    )
    yield from _quantitation(rows)
    pairs = [(c.name, qualifier) for c in rows for qualifier in c.qualifiers]
    statuses = {True: "pass", False: "fail", None: "not_evaluated"}
    yield from table(
        "Qualifiers",
        [column("Compound", (name for name, _ in pairs))],
        column("Signal", (q.signal for _, q in pairs)),
        fixed_column("Ratio (%)", (q.ratio_percent for _, q in pairs), 2),
        fixed_column("Expected (%)", (q.expected_percent for _, q in pairs), 2),
        fixed_column("Tolerance (±)", (q.tolerance_percent for _, q in pairs), 2),
        column("Status", (status_cell(statuses[q.passed]) for _, q in pairs)),
    )


def area_heading(result: Result, unit: str = "") -> str:
    """Of the areas of a signal in ``unit``."""
    if any(map(holds_corrected_areas, result.signals)):
        return with_unit("Corrected area", unit)
    return with_unit("Area", unit and f"{unit}·s")


def _quantitation(rows: Sequence[CompoundResult]) -> list[Block]:
    rows = [c for c in rows if c.amount is not None]
    methods = {"estd": "ESTD", "istd": "ISTD", "added": "ISTD added", "sum": "sum", None: ""}
    return table(
        "Quantitation",
        [column("Compound", (c.name for c in rows))],
        column("By", (methods[c.calculation] for c in rows)),
        column("Curve", (c.curve if c.curve != c.name else "" for c in rows)),
        column("Amount as injected", (significant(c.curve_amount) for c in rows)),
        column("Of sample (%)", (significant(c.amount_percent) for c in rows)),
        fixed_column("Norm (%)", (c.norm_percent for c in rows), 3),
        fixed_column("Recovery (%)", (c.recovery_percent for c in rows), 2),
    )


def flags_of(compound: CompoundResult) -> list[str]:
    """Its flags, which say so if it was not found."""
    return list(dict.fromkeys([*([] if compound.found else ["not_found"]), *compound.flags]))


def peak_blocks(result: Result) -> Iterator[Block]:
    """The peak table of each signal."""
    for signal in result.signals:
        peaks, unit = signal.peaks, signal.unit
        if not peaks:
            yield Note(f"No peaks were found in {signal.name}.")
        yield from table(
            f"Signal {signal.name}",
            peak_keys(peaks),
            column("Code", (p.code for p in peaks)),
            fixed_column("Width (min)", (p.width_min for p in peaks), 4),
            aligned_column(area_heading(result, unit), (p.area for p in peaks)),
            aligned_column(with_unit("Height", unit), (p.height for p in peaks)),
            fixed_column("Area (%)", (p.area_percent for p in peaks), 3),
            fixed_column("Symm.", (p.symmetry for p in peaks), 2),
            column("Amount", (significant(p.amount) for p in peaks)),
            column("Unit", (p.quantitation.unit if p.quantitation else "" for p in peaks)),
            column("Flags", (flags_cell(_own_flags(p)) for p in peaks)),
        )


def _own_flags(peak: ReportedPeak) -> Sequence[str]:
    return peak.quantitation.flags if peak.quantitation else ()


def suitability_blocks(result: Result) -> Iterator[Block]:
    """The shape and separation of peaks, and the noise, where the method asks for them."""
    for signal in result.signals:
        peaks = [p for p in signal.peaks if p.suitability]
        keys = peak_keys(signal.peaks, [p.suitability is not None for p in signal.peaks])
        figures = [vars(p) | vars(p.suitability) for p in peaks]
        yield from table(
            f"Signal {signal.name}",
            keys,
            *(fixed_column(head, (f[key] for f in figures), n) for key, head, n in _SUITABILITY),
        )
        yield from _further_figures(signal)
        yield from _noise(signal)


def _further_figures(signal: SignalResult) -> list[Block]:
    named = [(p.compound, p.suitability) for p in signal.peaks if p.compound and p.suitability]
    rows = [figures for _, figures in named]
    return table(
        f"Compounds in {signal.name}",
        [column("Compound", (name for name, _ in named))],
        fixed_column("Asymmetry 10 %", (s.asymmetry_10 for s in rows), 3),
        fixed_column("Plate height (µm)", (s.plate_height_um for s in rows), 2),
        fixed_column("Relative retention", (s.relative_retention for s in rows), 3),
        column("Resolved from", (s.resolution_reference for s in rows)),
        fixed_column("Resol. EP", (s.reference_resolution_ep for s in rows), 2),
        fixed_column("Resol. USP", (s.reference_resolution_usp for s in rows), 2),
        fixed_column("S/N 6σ", (s.signal_to_noise_6_sigma for s in rows), 1),
        column("Detection limit", (significant(s.detection_limit, 3) for s in rows)),
        column("Quantitation limit", (significant(s.quantitation_limit, 3) for s in rows)),
    )


def _noise(signal: SignalResult) -> list[Block]:
    if not signal.noise:
        return []
    ranges, unit = signal.noise.ranges, signal.unit
    chosen = ", in ranges chosen automatically" * signal.noise.automatic
    return table(
        f"Noise of {signal.name}{chosen}",
        [fixed_column("From (min)", (r.start_min for r in ranges), 3)],
        fixed_column("To (min)", (r.end_min for r in ranges), 3),
        aligned_column(with_unit("6σ", unit), (r.six_sigma for r in ranges), 3),
        aligned_column(with_unit("Peak to peak", unit), (r.peak_to_peak for r in ranges), 3),
        aligned_column(with_unit("ASTM", unit), (r.astm for r in ranges), 3),
        aligned_column(with_unit("Wander", unit), (r.wander for r in ranges), 3),
        aligned_column(f"Drift ({unit or 1}/h)", (r.drift_per_h for r in ranges), 3),
    )


def custom_blocks(result: Result) -> Iterator[Block]:
    """What the method's formulas gave, for the run, its compounds and its peaks."""
    yield from fields("", ((name, any_value(value)) for name, value in result.custom.items()))
    names = column("Compound", (c.name for c in result.compounds))
    yield from table("By compound", [names], *_custom([c.custom for c in result.compounds]))
    for signal in result.signals:
        values = _custom([peak.custom for peak in signal.peaks])
        yield from table(f"By peak of {signal.name}", peak_keys(signal.peaks), *values)


def limit_blocks(result: Result) -> Iterator[Block]:
    """Every check, and below them the reason for each that did not pass."""
    checks = result.verdict.checks if result.verdict else []
    yield from table(
        "",
        [column("Limit", (c.name for c in checks)), column("Of", (c.subject for c in checks))],
        column("Value", map(_compared, checks)),
        column("Lower", (_bound(c.lower, c) for c in checks)),
        column("Upper", (_bound(c.upper, c) for c in checks)),
        column("Warn below", (_bound(c.warning_lower, c) for c in checks)),
        column("Warn above", (_bound(c.warning_upper, c) for c in checks)),
        column("Status", (status_cell(c.status) for c in checks)),
        column("Note", map(_check_note, checks)),
    )
    for check in checks:
        if check.status != "pass":
            yield Note(check.message, tone=status_cell(check.status).tone)


def _compared(check: Check) -> Cell:
    """The digits that decided, and no others."""
    if check.rounded is None or check.value is None or isinstance(check.value, bool):
        return any_value(check.value)
    return Cell(check.rounded, check.value)


def _bound(bound: float | None, check: Check) -> Cell:
    """With the decimals that the value was rounded to, as in 95.0, unless that would change it."""
    padded = fixed(bound, len((check.rounded or "").partition(".")[2]))
    return padded if bound is not None and float(padded.text) == bound else exact(bound)


def _check_note(check: Check) -> str:
    notes = ["provisional"] * check.provisional + ["bounds exclusive"] * (not check.inclusive)
    return ", ".join(notes)


def _custom(rows: Sequence[Mapping[str, Value]]) -> list[Column]:
    names = dict.fromkeys(name for row in rows for name in row)
    return [column(name, (any_value(row.get(name)) for row in rows)) for name in names]


def peak_keys(peaks: Sequence[ReportedPeak], shown: Sequence[bool] = ()) -> list[Column]:
    """The number, time and name of each peak, or of those that are ``shown``."""
    rows = [(number, p) for number, p in enumerate(peaks, 1) if not shown or shown[number - 1]]
    return [
        column("#", (number for number, _ in rows)),
        fixed_column("RT (min)", (p.rt_min for _, p in rows), 3),
        column("Compound", (p.compound for _, p in rows)),
    ]
