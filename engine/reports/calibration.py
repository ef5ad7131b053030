"""The report of a calibration, and its curves in other reports."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from chromd.engine.calibration.records import Calibration, Curve
from chromd.engine.errors import InputError
from chromd.engine.reports.document import (
    Block,
    Document,
    Note,
    Picture,
    Section,
    column,
    fields,
    table,
)
from chromd.engine.reports.numbers import (
    aligned_column,
    fixed,
    fixed_column,
    significant,
    with_unit,
)
from chromd.engine.reports.provenance import device_blocks
from chromd.engine.reports.wording import calibration_text, flags_cell, method_text, words
from chromd.engine.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COEFFICIENT_DIGITS = 7


def calibration_document(result: Result) -> Document:
    """The calibration that a result used."""
    calibration = result.calibration
    if not (calibration and calibration.curves):
        raise InputError(
            f"run {result.run.id} used no calibration; give its method's compounds their levels"
        )
    name = f"Calibration {calibration_text(result)}"
    about = fields(
        "",
        [
            ("Method", method_text(result)),
            ("Instrument", result.run.instrument),
            ("Used by run", result.run.id),
            ("Engine", f"chromd {result.engine_version}"),
            ("Method digest", result.method.digest if result.method else ""),
            *origin_of(calibration),
        ],
    )
    sections = [
        Section("processing", "Origin", about),
        Section("summary", "Summary", summary_blocks(calibration)),
        Section("calibration", "Curves", list(curve_blocks(calibration))),
        Section("devices", "Devices", device_blocks([result])),
    ]
    notices = [
        Note(f"{curve.name}: {flags_cell(curve.flags)}", tone="doubt")
        for curve in calibration.curves
        if curve.flags
    ]
    subject = result.method.name if result.method else name
    return Document("calibration", "Calibration report", subject, name, notices, sections)


def origin_of(calibration: Calibration) -> list[tuple[str, str]]:
    """Its digest, and the runs that made it."""
    standards = ", ".join(calibration.standards) or "none: the points are the method's"
    return [("Calibration digest", calibration.digest), ("Standard runs", standards)]


def summary_blocks(calibration: Calibration) -> list[Block]:
    """A row for each curve."""
    curves, times = calibration.curves, calibration.retention_times
    return table(
        "",
        [column("Compound", (c.name for c in curves))],
        fixed_column("RT (min)", (times.get(c.name) for c in curves), 3),
        column("Curve", (words(c.curve) for c in curves)),
        column("Origin", (words(c.origin) for c in curves)),
        column("Weight", (words(c.weight) for c in curves)),
        column("Points", (len(c.points) for c in curves)),
        fixed_column("r", (c.r for c in curves), 6),
        column("Residual SD", (significant(c.residual_sd, 4) for c in curves)),
        column("Flags", (flags_cell(c.flags) for c in curves)),
    )


def curve_blocks(calibration: Calibration) -> Iterator[Block]:
    """Each curve's fit, picture and points."""
    for curve in calibration.curves:
        yield from _fit(curve)
        if curve.points:
            yield Picture(f"Calibration curve of {curve.name}", partial(_draw, curve))
        yield from _points(curve)


def _fit(curve: Curve) -> list[Block]:
    figures = {
        "r": fixed(curve.r, 6),
        "r²": fixed(curve.r_squared, 6),
        "Residual SD": significant(curve.residual_sd, 4),
        "Response RSD (%)": fixed(curve.response_factor_rsd_percent, 2),
    }
    coefficients = (significant(value, COEFFICIENT_DIGITS) for value in curve.coefficients)
    return fields(
        curve.name,
        [
            ("Curve", words(curve.curve)),
            ("Formula", curve.formula or "none: the points give no curve"),
            ("Origin", words(curve.origin)),
            ("Weight", words(curve.weight)),
            *zip("abcd", coefficients, strict=False),
            *((label, cell) for label, cell in figures.items() if cell.number is not None),
            ("Internal standard", curve.istd),
            ("Flags", flags_cell(curve.flags)),
        ],
    )


def _points(curve: Curve) -> list[Block]:
    points, (amount, response) = curve.points, _axes(curve)
    return table(
        "",
        [column("Level", (p.level for p in points))],
        aligned_column(amount, (p.amount for p in points)),
        aligned_column(response, (p.response for p in points)),
        aligned_column("Fitted", (p.fitted for p in points)),
        fixed_column("Residual (%)", (p.residual_percent for p in points), 3),
        aligned_column("Weight", (p.weight for p in points), 4),
        column("Values", (p.count for p in points)),
        column("Note", ("carried over" * p.carried_over for p in points)),
    )


def _axes(curve: Curve) -> tuple[str, str]:
    response = words(curve.response).capitalize()
    if curve.istd:
        return "Amount ratio", f"{response} ratio"
    return with_unit("Amount", curve.unit), response


def _draw(curve: Curve) -> Figure:
    from chromd.engine.reports.curve_plot import curve_figure

    return curve_figure(curve, *_axes(curve))
