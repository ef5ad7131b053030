"""The keys of a method that name peaks."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from chromd.engine.settings import Settings, suggest

if TYPE_CHECKING:
    from chromd.engine.method import Method

# Far beyond any run, and small enough that no product of times overflows.
LATEST_MIN = 1e6

Name = Annotated[str, Field(min_length=1, max_length=128)]
Minutes = Annotated[float, Field(ge=0, le=LATEST_MIN, strict=True)]
WidthPercent = Annotated[float, Field(ge=0, le=200)]
RatioPercent = Annotated[float, Field(gt=0, le=1e9, strict=True)]


class IdentificationSettings(Settings):
    """The ``[identification]`` section. A window's whole width is the sum of its two parts."""

    window_min: Minutes = 0
    window_percent: WidthPercent = 5
    """Of the expected time."""
    reference_window_min: Minutes = 0
    """For time references and the reference of relative retention."""
    reference_window_percent: WidthPercent = 5
    rrt_reference: Name | None = None
    """The compound that each ``rrt`` is relative to."""
    detectors: dict[str, tuple[str, ...]] = Field(default_factory=dict, max_length=100)
    """Sets of signals whose times only their own references correct. The rest form one set."""
    correlation_window_min: Minutes = 0.03
    """Peaks of two signals this close are one substance. 0 also turns qualifiers off."""
    use_qualifiers: bool = True
    qualifier_failure: Literal["not_found", "flag"] = "not_found"
    """What becomes of a compound when no peak in its window has the right ratios."""
    size: Literal["area", "height"] = "area"
    """What makes a peak the largest, and what qualifiers' ratios are taken of."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for prefix in ("window", "reference_window"):
            if not getattr(self, f"{prefix}_min") + getattr(self, f"{prefix}_percent"):
                raise ValueError(f"{prefix}_min or {prefix}_percent must be above 0")
        for signal in _repeated([s for signals in self.detectors.values() for s in signals]):
            raise ValueError(f"detectors: signal {signal!r} is listed twice; keep one")
        return self


class Qualifier(Settings):
    """A peak in another signal, whose size relative to the main peak confirms a compound."""

    signal: Name
    ratio_percent: tuple[RatioPercent, ...] = Field(min_length=1, max_length=100)
    """Its size as a percentage of the main peak's: one value, or one for each level."""
    tolerance_percent: float = Field(default=20, ge=0, le=1e9)
    """Percentage points on each side: 50 with 20 accepts 30 to 70."""

    @field_validator("ratio_percent", mode="before")
    @classmethod
    def _one_or_more(cls, value: Any) -> Any:
        return value if isinstance(value, list | tuple) else (value,)


class CompoundIdentity(Settings):
    """The keys of a compound that find its peak."""

    name: Name
    signal: Name | None = None
    """Default: the first."""
    rt_min: float | None = Field(default=None, ge=-LATEST_MIN, le=LATEST_MIN)
    """Only a compound with ``rrt`` can do without."""
    rrt: float | None = Field(default=None, gt=0, le=1000)
    """Its time over that of the ``rrt_reference``."""
    window_min: Minutes | None = None
    """The whole width, half on each side. This or ``window_percent`` replaces the method's."""
    window_percent: WidthPercent | None = None
    window_before_min: Minutes | None = None
    """How far the window reaches on this one side, whatever its width."""
    window_after_min: Minutes | None = None
    is_time_reference: bool = False
    """Whether its shift corrects the other compounds' times."""
    is_istd: bool = False
    """Whether it is an internal standard."""
    qualifiers: tuple[Qualifier, ...] = Field(default=(), max_length=16)
    amount_low: float | None = None
    """With a smaller amount, the peak is not this compound."""
    amount_high: float | None = None

    @model_validator(mode="after")
    def _check_identity(self) -> Self:
        if self.rt_min is None and self.rrt is None:
            raise ValueError("rt_min or rrt is required")
        if self.is_time_reference and (self.rrt is not None or (self.rt_min or 0) <= 0):
            raise ValueError("a time reference needs an rt_min above 0, and no rrt")
        sides = self.window_before_min, self.window_after_min
        widths = [w for w in (self.window_min, self.window_percent) if w is not None]
        if widths and None not in sides:
            raise ValueError("both sides of the window are given, so leave out its width")
        if sides == (0, 0) or (widths and not any(widths) and not any(sides)):
            raise ValueError("the window has no width; make it greater than 0")
        low, high = self.amount_low, self.amount_high
        if low is not None and high is not None and low > high:
            raise ValueError("amount_low is above amount_high")
        signals = [qualifier.signal for qualifier in self.qualifiers]
        if self.signal in signals or _repeated(signals):
            raise ValueError("the main peak and each qualifier need a signal of their own")
        return self


class Group(Settings):
    """Compounds, or all peaks in spans of time, that are reported as one."""

    name: Name
    compounds: tuple[Name, ...] = Field(default=(), max_length=1000)
    """The members of a compound group."""
    ranges_min: tuple[tuple[Minutes, Minutes], ...] = Field(default=(), max_length=100)
    """The spans of a peak group, each from and to. Reference peaks do not move them."""
    signal: Name | None = None
    """Of a peak group. Default: the first."""
    include_identified: bool = True
    """Whether a peak group also takes the peaks of compounds."""

    @model_validator(mode="after")
    def _check_group(self) -> Self:
        if bool(self.compounds) == bool(self.ranges_min):
            raise ValueError("a group needs either compounds or ranges_min")
        if self.compounds and (self.signal is not None or not self.include_identified):
            raise ValueError("signal and include_identified go with ranges_min, not compounds")
        for name in _repeated(self.compounds):
            raise ValueError(f"compound {name!r} is listed twice; keep one")
        if any(start >= end for start, end in self.ranges_min):
            raise ValueError("each of ranges_min must end after it starts")
        return self


def problems_in(method: Method) -> Iterator[str]:
    """Where these keys do not fit the rest of the method, each with its place."""
    seen: set[str] = set()
    tables = {
        "compounds": [compound.name for compound in method.compounds],
        "groups": [group.name for group in method.groups],
    }
    for table, given in tables.items():
        for number, name in enumerate(given, 1):
            if name in seen:
                yield f"{table}[{number}].name: {name!r} is taken; give each its own name"
            seen.add(name)
    names = dict.fromkeys(tables["compounds"])
    for number, group in enumerate(method.groups, 1):
        # One a group: looking for the nearest of a thousand names is slow.
        for name in [member for member in group.compounds if member not in names][:1]:
            hint = suggest(name, list(names))
            yield f"groups[{number}].compounds: there is no compound {name!r}; {hint}"
    yield from _relative_problems(method, list(names))


def _relative_problems(method: Method, names: list[str]) -> Iterator[str]:
    reference = method.identification.rrt_reference
    if reference is not None and reference not in names:
        hint = suggest(reference, names)
        yield f"identification.rrt_reference: there is no compound {reference!r}; {hint}"
    for number, compound in enumerate(method.compounds, 1):
        if compound.rrt is not None and reference is None:
            yield f"compounds[{number}].rrt: name its reference in identification.rrt_reference"
        if compound.name == reference and (compound.rrt is not None or (compound.rt_min or 0) <= 0):
            yield f"compounds[{number}]: the rrt_reference needs an rt_min above 0, and no rrt"


def _repeated(names: Sequence[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]
