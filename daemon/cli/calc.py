"""``chromd calc``: the pharmacopoeia's calculators."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from chromd.daemon.cli.options import JsonOption
from chromd.daemon.cli.output import console, plain, print_json, table
from chromd.daemon.cli.signal_files import TimeUnitOption, pick_signal
from chromd.engine.errors import InputError

if TYPE_CHECKING:
    from chromd.engine.pharmacopoeia.adjustment import Assessment
    from chromd.engine.pharmacopoeia.scaling import Scaled

app = typer.Typer(no_args_is_help=True, help="The pharmacopoeia's calculators.")


@app.command()
def dwell_volume(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The recorded gradient.")],
    flow_ml_min: Annotated[float, typer.Option(help="The flow.")],
    gradient_min: Annotated[float, typer.Option(help="How long the gradient lasts.")] = 20,
    start_min: Annotated[float, typer.Option(help="When the pump starts it.")] = 0,
    hold_min: Annotated[float, typer.Option(help="How long its end is held.")] = 10,
    signal: Annotated[
        str | None, typer.Option(metavar="NAME", help="The first, unless named.")
    ] = None,
    time_unit: TimeUnitOption = None,
    as_json: JsonOption = False,
) -> None:
    """The dwell volume, from a linear gradient recorded without a column."""
    from chromd.engine.formats.reading import read_file
    from chromd.engine.pharmacopoeia import dwell
    from chromd.engine.settings import validate

    times = {"gradient_min": gradient_min, "start_min": start_min, "hold_min": hold_min}
    test = validate(dwell.GradientTest, {"flow_ml_min": flow_ml_min, **times}, "options")
    contents = read_file(file, time_unit)
    chosen = contents.signals[0] if signal is None else pick_signal(contents.signals, signal, file)
    try:
        found = dwell.dwell_volume(chosen, test)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    warnings = [*contents.warnings, *found.warnings]
    if as_json:
        print_json({"signal": chosen.name, **found.model_dump(), "warnings": warnings})
        return
    _say(f"Dwell volume {found.dwell_volume_ml:.3f} mL ({found.dwell_time_min:.3f} min)")
    _say(f"{chosen.name} is half-way at {found.half_time_min:.3f} min")
    for warning in warnings:
        _say(f"Warning: {warning}", "yellow")


@app.command()
def k0(
    times: Annotated[list[float], typer.Argument(metavar="TIME...", help="Of each peak.")],
    excluded: Annotated[float, typer.Option(help="Time of a compound too large for any pore.")],
    permeated: Annotated[float, typer.Option(help="Time of a compound that enters all pores.")],
    as_json: JsonOption = False,
) -> None:
    """The distribution constant in size exclusion, from times or volumes."""
    from chromd.engine.pharmacopoeia.retention import distribution_constant

    values = [distribution_constant(time, excluded, permeated) for time in times]
    pairs = list(zip(times, values, strict=True))
    warnings = [
        f"the peak at {time:g} is outside the range of size exclusion"
        for time, value in pairs
        if not 0 <= value <= 1
    ]
    if as_json:
        print_json({"k0": values, "warnings": warnings})
        return
    console().print(table(["Time", "K0"], ((f"{t:g}", f"{value:.3f}") for t, value in pairs)))
    for warning in warnings:
        _say(f"Warning: {warning}", "yellow")


@app.command()
def rf(
    spots: Annotated[list[float], typer.Argument(metavar="DISTANCE...", help="Of each spot.")],
    front: Annotated[float, typer.Option(help="Distance of the solvent front.")],
    reference: Annotated[float | None, typer.Option(help="Distance of a reference spot.")] = None,
    as_json: JsonOption = False,
) -> None:
    """The retardation factor on a thin layer, from distances from the origin."""
    from chromd.engine.pharmacopoeia.retention import relative_retardation, retardation_factor

    columns = {"Rf": [retardation_factor(spot, front) for spot in spots]}
    if reference is not None:
        retardation_factor(reference, front)  # Refuses a reference beyond the front.
        columns["Rrel"] = [relative_retardation(spot, reference) for spot in spots]
    if as_json:
        print_json({"rf": columns["Rf"], "r_rel": columns.get("Rrel")})
    else:
        rows = zip(spots, *columns.values(), strict=True)
        console().print(table(["Distance", *columns], (list(map(_cell, row)) for row in rows)))


@app.command()
def adjust(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="TOML: the original and adjusted conditions.")
    ],
    as_json: JsonOption = False,
) -> None:
    """Whether a change of conditions is permitted, with the scaled values. Exits 1 if not."""
    from chromd.engine.pharmacopoeia.adjustment import assess, load_change

    assessment = assess(load_change(file))
    if as_json:
        print_json(assessment)
    else:
        _print_assessment(assessment)
    if not assessment.permitted:
        raise typer.Exit(1)


def _print_assessment(assessment: Assessment) -> None:
    rows = [
        [
            *map(_cell, (check.parameter, check.original, check.adjusted, check.low, check.high)),
            check.rule,
            plain("yes", "green") if check.permitted else plain("no", "red"),
        ]
        for check in assessment.checks
    ]
    if rows:
        headings = ["Parameter", "Original", "Adjusted", "From", "To", "Rule", "Permitted"]
        console().print(table(headings, rows), "")
    _print_scaled(assessment.scaled)
    if assessment.permitted:
        conditions = dict.fromkeys(c.condition for c in assessment.checks if c.condition)
        _say("\n  and ".join(["Permitted, if system suitability is met", *conditions]), "green")
    else:
        _say("Not permitted without a new validation", "red")
    _say(f"Basis: {assessment.basis}")


def _print_scaled(scaled: Scaled) -> None:
    rows = [
        (key, ", ".join(f"{t:.2f} min {b:g} %" for t, b in v) if isinstance(v, tuple) else _cell(v))
        for key, v in scaled
        if v is not None
    ]
    if rows:
        console().print(table(["Scaled", "Value"], rows), "")
    if scaled.dwell_shift_min is not None and scaled.gradient_for_dwell is None:
        _say("The initial hold is too short to make up for the dwell volume", "yellow")


def _cell(value: float | str | None) -> str | None:
    return f"{value:.6g}" if isinstance(value, float) else value


def _say(text: str, style: str = "") -> None:
    for line in text.split("\n"):
        console().print(plain(line, style))
