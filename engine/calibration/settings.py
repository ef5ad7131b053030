"""The keys of a method that calibrate."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from chromd.engine.settings import Settings, suggest

if TYPE_CHECKING:
    from chromd.engine.compounds import Compound, CompoundGroup
    from chromd.engine.method import Method

CurveType = Literal[
    "linear", "quadratic", "cubic", "piecewise", "log", "exponential", "power", "average_response"
]
Origin = Literal["ignore", "include", "force", "connect"]
Weight = Literal[
    "equal",
    "1/x",
    "1/x2",
    "1/y",
    "1/y2",
    "1/log(x)",
    "1/log(y)",
    "1/ln(x)",
    "1/ln(y)",
    "calibrations",
    "1/calibrations",
    "user",
]
Response = Literal["area", "height"]
Band = Literal["confidence", "prediction", "sd", "2sd", "3sd"]
Update = Literal["replace", "average", "floating_average", "none"]

# Room for any unit, while a cube or a product of several factors stays finite.
LARGEST = 1e30
Positive = Annotated[float, Field(ge=1 / LARGEST, le=LARGEST)]


class CalibrationSettings(Settings):
    """The ``[calibration]`` section."""

    mode: Literal["single_update", "bracketing", "overall_bracketing"] = "single_update"
    """Which standards a sample is quantified with: those before it, around it, or all."""
    amounts: Literal["fixed", "variable"] = "fixed"
    """With variable amounts, each injection of a standard is a point with its own amount."""
    response_update: Update = "replace"
    response_weight_percent: float = Field(default=50, gt=0, le=100)
    """The new response's share in a floating average."""
    average_replicates: bool = True
    """Whether ``replace`` takes the mean of a level's injections in a block, or the last."""
    rt_update: Update = "none"
    rt_weight_percent: float = Field(default=75, gt=0, le=100)
    """The new time's share in a floating average."""
    rt_update_missing: bool = False
    """Whether a compound that a standard lacks moves with its neighbours."""
    range_margin_percent: float = Field(default=0, ge=0, le=1e6)
    """How far beyond the standards an amount may lie before it is flagged."""
    band: Band = "confidence"
    confidence_percent: float = Field(default=95, ge=50, le=99.99)

    @model_validator(mode="after")
    def _check(self) -> Self:
        replaces = self.response_update == "replace" and self.average_replicates
        if self.mode != "single_update" and not replaces:
            raise ValueError(
                f"{self.mode} averages a sample's own standards; "
                "leave out response_update and average_replicates"
            )
        if self.amounts == "variable" and self.response_update == "floating_average":
            raise ValueError("variable amounts keep each point, so use replace or average")
        return self


class Level(Settings):
    """What one standard holds of a compound."""

    amount: float | None = Field(default=None, ge=0, le=LARGEST)
    """Left out where this standard does not hold the compound."""
    response: float | None = Field(default=None, ge=0, le=LARGEST)
    """May be left out until a standard has run."""
    weight: Positive | None = None
    """For ``weight = "user"``."""
    sample_amount: Positive | None = None
    """With variable amounts, the weighing that gives ``amount``."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.amount is None and (self.response, self.weight, self.sample_amount) != (None,) * 3:
            raise ValueError("amount is required")
        return self


class Calibrated(Settings):
    """The keys of a compound or group that give its curve."""

    levels: tuple[Level, ...] = Field(default=(), max_length=100)
    """Counted from 1, like a sample's ``level``."""
    curve: CurveType = "linear"
    origin: Origin | None = None
    """Default: ``force`` for a straight line with a single level, else ``ignore``."""
    weight: Weight = "equal"
    response: Response = "area"
    unit: str | None = Field(default=None, max_length=32)
    """Of its amounts. Default: that of the curve it borrows, or of ``[quantitation]``."""
    istd: str | None = Field(default=None, max_length=128)
    """The compound that is its internal standard."""
    istd_amount: Positive | None = None
    """Of an internal standard: how much is added, where neither vial nor level says."""

    @model_validator(mode="after")
    def _check_curve(self) -> Self:
        if self.curve in ("log", "exponential") and self.origin in ("include", "force"):
            raise ValueError(f"a {self.curve} curve cannot meet the origin; use ignore or connect")
        levels = [level for level in self.levels if level.amount is not None]
        if any((level.weight is None) == (self.weight == "user") for level in levels):
            raise ValueError('weight = "user" and a weight in each level go together')
        return self

    @property
    def origin_in_force(self) -> Origin:
        """A power curve and an average response meet the origin whatever is asked."""
        if self.curve in ("power", "average_response"):
            return "ignore"
        single = sum(level.amount is not None for level in self.levels) == 1
        straight = self.curve in ("linear", "piecewise")
        return self.origin or ("force" if single and straight else "ignore")

    def level(self, number: int) -> Level:
        """The level with this number, which is empty past the last."""
        return self.levels[number - 1] if number <= len(self.levels) else Level()


def with_curves(method: Method) -> list[Compound | CompoundGroup]:
    """The compounds and groups that have a curve. An internal standard needs none."""
    compounds = (compound for compound in method.compounds if not compound.is_istd)
    entries: list[Compound | CompoundGroup] = [*compounds, *method.groups]
    return [entry for entry in entries if entry.levels]


def placed(method: Method) -> Iterator[tuple[str, Compound | CompoundGroup]]:
    """Each compound and group, with its key for messages."""
    yield from ((f"compounds[{n}]", entry) for n, entry in enumerate(method.compounds, 1))
    yield from ((f"groups[{n}]", entry) for n, entry in enumerate(method.groups, 1))


def added_amount(istd: Calibrated, level: int | None) -> float | None:
    """How much of an internal standard the method says that a vial of this level holds."""
    if level is not None and (amount := istd.level(level).amount) is not None:
        return amount
    amounts = {level.amount for level in istd.levels if level.amount is not None}
    return istd.istd_amount or (amounts.pop() if len(amounts) == 1 else None)


def istd_problem(name: str | None, istds: Mapping[str, Compound]) -> str | None:
    """Why this cannot be an internal standard."""
    if name is None or name in istds:
        return None
    return f"no compound {name!r} has is_istd = true; {suggest(name, list(istds))}"


def problems_in(method: Method) -> Iterator[str]:
    """Where these keys do not fit the rest of the method, each with its place."""
    istds = {compound.name: compound for compound in method.compounds if compound.is_istd}
    variable = method.calibration.amounts == "variable"
    for key, entry in placed(method):
        if problem := istd_problem(entry.istd, istds):
            yield f"{key}.istd: {problem}"
        elif entry.istd is not None and entry.name in istds:
            yield f"{key}.istd: an internal standard cannot have one of its own"
        elif entry.istd is not None:
            yield from _ratio_problems(key, entry, istds[entry.istd])
        if entry.istd_amount is not None and entry.name not in istds:
            yield f"{key}.istd_amount: this key belongs to the compound with is_istd = true"
        if variable and entry.curve == "piecewise":
            yield f"{key}.curve: piecewise needs fixed amounts"
        if variable and "calibrations" in entry.weight:
            yield f"{key}.weight: {entry.weight!r} needs fixed amounts"
        if not variable and any(level.sample_amount for level in entry.levels):
            yield f'{key}.levels: sample_amount needs calibration.amounts = "variable"'


def _ratio_problems(key: str, entry: Calibrated, istd: Compound) -> Iterator[str]:
    for number, level in enumerate(entry.levels, 1):
        known = istd.level(number).response and added_amount(istd, number)
        if level.response is not None and not known:
            yield (
                f"{key}.levels[{number}]: its response needs an amount and a response "
                f"above 0 in level {number} of {istd.name!r}"
            )
