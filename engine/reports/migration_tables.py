"""The electrophoresis tables of one result."""

from __future__ import annotations

from collections.abc import Iterator

from chromd.engine.electrophoresis.records import Migration, MigrationCurve
from chromd.engine.reports.document import Block, column, fields, table
from chromd.engine.reports.numbers import aligned_column, fixed, fixed_column, significant
from chromd.engine.reports.peak_tables import peak_keys
from chromd.engine.reports.wording import flags_cell, words
from chromd.engine.result import Result

_HEADINGS = {
    "corrected_area": "Corrected area",
    "corrected_area_percent": "Corrected area (%)",
    "apparent_mobility": "Apparent mobility (cm²/Vs)",
    "effective_mobility": "Effective mobility (cm²/Vs)",
    "relative_mobility": "Relative mobility",
    "molecular_weight": "Molecular weight",
    "base_pairs": "Base pairs",
    "isoelectric_point": "pI",
}


def migration_blocks(result: Result) -> Iterator[Block]:
    """Each peak's mobility and size, and the line that gave the sizes."""
    for signal in result.signals:
        rows = [peak.migration or Migration() for peak in signal.peaks]
        yield from table(
            f"Signal {signal.name}",
            peak_keys(signal.peaks),
            *(
                aligned_column(h, (getattr(m, key) for m in rows), 5)
                for key, h in _HEADINGS.items()
            ),
            column("Flags", (flags_cell(["extrapolated"] * m.extrapolated) for m in rows)),
        )
        if signal.migration_curve:
            yield from _line(signal.migration_curve, signal.name)


def _line(curve: MigrationCurve, signal: str) -> Iterator[Block]:
    markers = curve.markers
    yield from fields(
        f"Calibration of {words(curve.quantity)} in {signal}",
        [
            ("Slope", significant(curve.slope)),
            ("Intercept", significant(curve.intercept)),
            ("r", fixed(curve.r, 6)),
        ],
    )
    yield from table(
        "",
        [column("Marker", (m.compound for m in markers))],
        fixed_column("Time (min)", (m.time_min for m in markers), 3),
        aligned_column(_HEADINGS[curve.quantity], (m.value for m in markers), 5),
        aligned_column("Fitted", (m.fitted for m in markers), 5),
    )
