"""The report of a sequence: its summary, then the report of each injection."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from chromd.engine.quantitation.records import CompoundResult
from chromd.engine.reports.calibration import curve_blocks, origin_of, summary_blocks
from chromd.engine.reports.document import (
    Block,
    Cell,
    Column,
    Document,
    Note,
    Section,
    column,
    fields,
    table,
)
from chromd.engine.reports.dossier import Injection, SequenceDossier
from chromd.engine.reports.injection import injection_document
from chromd.engine.reports.numbers import fixed_column, significant, with_unit
from chromd.engine.reports.peak_tables import area_heading, flags_of
from chromd.engine.reports.provenance import device_blocks
from chromd.engine.reports.wording import (
    STATUSES,
    calibration_text,
    counted,
    flags_cell,
    method_text,
    state_cell,
    status_cell,
    time_text,
)
from chromd.engine.result import Result
from chromd.engine.suitability.replicates import summarize

Row = tuple[Injection, Result]


def sequence_document(sequence: SequenceDossier) -> Document:
    """Each injection that has a result is an annex."""
    rows = [(each, each.dossier.result) for each in sequence.injections if each.dossier]
    results = [result for _, result in rows]
    sections = [
        Section("sequence", "Sequence", list(_about(sequence, results))),
        Section("injections", "Injections", _injections(sequence.injections)),
        Section("amounts", "Amounts", _amounts(rows)),
        Section("findings", "Findings", _findings(sequence.injections)),
        Section("replicates", "Replicates", list(_replicates(rows))),
        *_calibrations(rows),
        Section("devices", "Devices", device_blocks(results)),
    ]
    annexes = [
        replace(report, subject=f"{each.number}. {report.subject}")
        for each in sequence.injections
        if each.dossier and (report := injection_document(each.dossier, with_curves=False))
    ]
    subject = sequence.name or counted(len(sequence.injections), "injection")
    reference = f"Sequence {sequence.id or sequence.name or 'of files'}"
    notices = list(_notices(sequence, results))
    return Document("sequence", "Sequence report", subject, reference, notices, sections, annexes)


def _notices(sequence: SequenceDossier, results: Sequence[Result]) -> Iterator[Note]:
    counts = Counter[str](result.verdict.status for result in results if result.verdict)
    if present := [status for status in reversed(STATUSES) if status in counts]:
        tally = [f"{counts[status]} {STATUSES[status][0].lower()}" for status in present]
        if unjudged := len(results) - counts.total():
            tally.append(f"{unjudged} without limits")
        yield Note(f"Verdicts: {', '.join(tally)}", tone=STATUSES[present[0]][1])
    if sequence.state not in (None, "complete"):
        note = f": {sequence.note}" if sequence.note else ""
        yield Note(f"The sequence is {sequence.state}{note}", tone="doubt")
    total = counted(len(sequence.injections), "injection")
    if missing := len(sequence.injections) - len(results):
        yield Note(f"No result for {missing} of {total}", tone="doubt")
    if provisional := sum(result.provisional for result in results):
        yield Note(f"Provisional amounts in {provisional} of {total}", tone="doubt")


def _about(sequence: SequenceDossier, results: Sequence[Result]) -> Iterator[Block]:
    started = [result.run.started for result in results if result.run.started] or [""]
    yield from fields(
        "",
        [
            ("Sequence", sequence.name),
            ("Id", sequence.id),
            ("Instrument", sequence.instrument),
            ("State", state_cell(sequence.state)),
            ("Submitted", time_text(sequence.created, " UTC")),
            ("Injections", len(sequence.injections)),
            ("First run", time_text(started[0], " UTC")),
            ("Last run", time_text(started[-1], " UTC")),
            ("Engine", ", ".join(dict.fromkeys(f"chromd {r.engine_version}" for r in results))),
            ("Note", sequence.note),
        ],
    )
    methods = {method_text(r): r.method.digest for r in results if r.method}
    yield from table("", [column("Method", methods)], column("Digest", methods.values()))


def _keys(injections: Sequence[Injection]) -> list[Column]:
    return [
        column("#", (each.number for each in injections)),
        column("Sample", (each.sample.name or each.run_id for each in injections)),
    ]


def _injections(injections: Sequence[Injection]) -> list[Block]:
    results = [each.dossier.result if each.dossier else None for each in injections]
    samples = [each.sample for each in injections]
    return table(
        "",
        _keys(injections),
        column("Type", (f"{s.type} {s.level or ''}".strip() for s in samples)),
        column("Vial", (s.vial for s in samples)),
        column("Run", (each.run_id for each in injections)),
        column("Started (UTC)", (time_text(r.run.started) if r else "" for r in results)),
        column("State", (state_cell(each.state) for each in injections)),
        column("Rev.", (r.revision if r else None for r in results)),
        column(
            "Verdict", (status_cell(r.verdict.status if r and r.verdict else None) for r in results)
        ),
    )


def _amounts(rows: Sequence[Row]) -> list[Block]:
    """A column for each compound and unit, since methods and samples can differ in either."""
    by_key = [{(c.name, c.unit): c for c in result.compounds} for _, result in rows]
    keys = dict.fromkeys(k for row in by_key for k, c in row.items() if c.amount is not None)
    if not keys:
        return []
    columns = [column(with_unit(*key), (_amount(row, key) for row in by_key)) for key in keys]
    notes = column("Note", (flags_cell(_amount_notes(result)) for _, result in rows))
    calibrations = column("Calibration", (calibration_text(r) * _has_amounts(r) for _, r in rows))
    return table("", _keys([each for each, _ in rows]), *columns, calibrations, notes)


def _amount(row: dict[tuple[str, str], CompoundResult], key: tuple[str, str]) -> Cell:
    if (compound := row.get(key)) is None:
        return Cell()
    cell = significant(compound.amount)
    return replace(cell, tone="doubt") if compound.flags and cell.number is not None else cell


def _amount_notes(result: Result) -> list[str]:
    flags = (flag for compound in result.compounds for flag in flags_of(compound))
    return [*["provisional"] * result.provisional, *flags]


def _findings(injections: Sequence[Injection]) -> list[Block]:
    """All that needs a reviewer's eye: checks that did not pass, warnings and notes."""
    found: list[tuple[Injection, Cell, str]] = []
    for each in injections:
        first = len(found)
        if each.dossier:
            result = each.dossier.result
            checks = result.verdict.checks if result.verdict else []
            found += [
                (each, status_cell(c.status), c.message) for c in checks if c.status != "pass"
            ]
            found += [(each, Cell("Remark"), warning) for warning in result.warnings]
        if each.note and all(text != each.note for _, _, text in found[first:]):
            found.insert(first, (each, state_cell(each.state), each.note))
    return table(
        "",
        _keys([each for each, _, _ in found]),
        column("Status", (status for _, status, _ in found)),
        column("Finding", (text for _, _, text in found)),
    )


def _replicate_groups(rows: Sequence[Row]) -> list[list[Row]]:
    """Injections of one sample in a row. A repeat takes the place of the one that it repeats."""
    groups: list[list[Row]] = []
    for row in rows:
        each, last = row[0], groups[-1][-1][0] if groups else None
        if last is None or last.sample != each.sample:
            groups.append([row])
        elif each.replicate and each.replicate == last.replicate:
            groups[-1][-1] = row
        elif (each.replicate or 0) > (last.replicate or 0) or (
            not each.replicate and each.sample.name
        ):
            groups[-1].append(row)
        else:
            groups.append([row])
    return [group for group in groups if len(group) > 1]


def _replicates(rows: Sequence[Row]) -> Iterator[Block]:
    for group in _replicate_groups(rows):
        values: dict[tuple[str, str], list[float | None]] = {}
        for _, result in group:
            for key, value in _replicated_figures(result):
                values.setdefault(key, []).append(value)
        found = {key: s for key, each in values.items() if (s := summarize(each)).count}
        numbers = ", ".join(str(each.number) for each, _ in group)
        yield from table(
            f"{group[0][0].sample.name or 'Unnamed sample'}: injections {numbers}",
            [column("Compound", (name for name, _ in found)), column("Of", (f for _, f in found))],
            column("n", (s.count for s in found.values())),
            column("Mean", (significant(s.mean) for s in found.values())),
            column("SD", (significant(s.sd, 3) for s in found.values())),
            fixed_column("RSD (%)", (s.rsd_percent for s in found.values()), 3),
            column("Least", (significant(s.minimum) for s in found.values())),
            column("Greatest", (significant(s.maximum) for s in found.values())),
            column("95 % CI (±)", (significant(s.confidence_interval, 3) for s in found.values())),
        )


def _replicated_figures(result: Result) -> Iterator[tuple[tuple[str, str], float | None]]:
    area = area_heading(result)
    for c in result.compounds:
        yield (c.name, "RT (min)"), c.rt_min
        yield (c.name, area), c.area
        yield (c.name, with_unit("Amount", c.unit)), c.amount


def _calibrations(rows: Sequence[Row]) -> Iterator[Section]:
    """Each that gave an amount. One that standards only passed through gets no pictures."""
    users: dict[str, list[Row]] = {}
    for each, result in rows:
        if result.calibration and result.calibration.curves and _has_amounts(result):
            users.setdefault(result.calibration.digest, []).append((each, result))
    for digest, group in users.items():
        result = group[-1][1]
        if calibration := result.calibration:
            is_step = all(each.sample.type == "standard" for each, _ in group)
            shown = summary_blocks if is_step and digest != list(users)[-1] else curve_blocks
            numbers = ", ".join(str(each.number) for each, _ in group)
            about = [("Method", method_text(result)), ("Used by injections", numbers)]
            blocks = [*fields("", [*about, *origin_of(calibration)]), *shown(calibration)]
            yield Section("calibration", f"Calibration {calibration_text(result)}", blocks)


def _has_amounts(result: Result) -> bool:
    return any(compound.amount is not None for compound in result.compounds)
