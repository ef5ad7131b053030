"""A method's limits."""

from __future__ import annotations

from collections.abc import Iterator
from decimal import Decimal
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from chromd.engine.formulas.values import NUMBER
from chromd.engine.limits.records import Action
from chromd.engine.sample import SampleType
from chromd.engine.settings import Settings, suggest

if TYPE_CHECKING:
    from chromd.engine.formulas.names import Scope
    from chromd.engine.method import Method

# In the order in which they are tried: a failure outranks a warning.
BOUNDS = ("lower", "upper", "warning_lower", "warning_upper")
_STATISTICS = {"rsd": "RSD", "sd": "STDEV", "mean": "AVERAGE", "min": "MIN", "max": "MAX"}


def _as_written(bound: Any) -> Any:
    """Keep as text every bound whose decimal places are known, which a plain float's are not."""
    if isinstance(bound, bool) or not isinstance(bound, int | float | str | Decimal):
        raise ValueError("should be a number, or a number or formula in quotes")
    return bound if type(bound) is float else str(bound).strip()


Bound = Annotated[float | str, BeforeValidator(_as_written)]


def written_number(bound: float | str) -> Decimal | None:
    """A bound with its decimal places, or ``None`` for a formula."""
    return Decimal(str(bound)) if NUMBER.fullmatch(str(bound)) else None


class Limit(Settings):
    """One ``[[limits]]`` table."""

    value: str
    """A figure or a formula. Without bounds, a condition that has to be true."""
    name: str | None = Field(default=None, min_length=1, max_length=128)
    compound: str | None = None
    """The compound or group that is judged."""
    per: Literal["run", "compound", "group", "peak", "unknown_peak"] | None = None
    """Without ``compound``: what is judged, each on its own. Default: the run."""
    signal: str | None = None
    """Whose peaks and noise are meant. Default: every signal's peaks, the first one's noise."""
    sample_types: tuple[SampleType, ...] | None = Field(default=None, min_length=1)
    """Default: all."""
    levels: tuple[Annotated[int, Field(ge=1)], ...] | None = Field(default=None, min_length=1)
    """Only standards and QCs of these levels."""
    statistic: Literal["rsd", "sd", "mean", "min", "max"] | None = None
    """Judge this of the value over the line's replicates."""
    min_replicates: int = Field(default=1, ge=1, le=1000)
    """With fewer usable replicates, a limit on their statistics cannot be evaluated."""
    lower: Bound | None = None
    upper: Bound | None = None
    warning_lower: Bound | None = None
    warning_upper: Bound | None = None
    inclusive: bool = True
    """Whether a value on a bound is within it."""
    decimals: int | None = Field(default=None, ge=-15, le=30)
    """The places to which the value is rounded. Default: those of each bound."""
    action: Action = "flag"
    not_evaluated_action: Action | None = None
    """Default: ``action``."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.compound is not None and self.per not in (None, "compound", "group"):
            raise ValueError("compound and per are both set; remove one")
        if self.signal is not None and self.scope == "compound":
            raise ValueError("a compound is judged on its own signal; remove signal")
        if self.statistic and not self.bounds:
            raise ValueError("a statistic needs a bound; add lower or upper")
        rising = ("lower", "warning_lower", "warning_upper", "upper")
        written = [(key, written_number(self.bounds.get(key, ""))) for key in rising]
        numbers = [(key, number) for key, number in written if number is not None]
        for (low_key, low), (high_key, high) in pairwise(numbers):
            if low > high:
                raise ValueError(f"{low_key} ({low}) should not be above {high_key} ({high})")
        return self

    @property
    def bounds(self) -> dict[str, float | str]:
        """Those that are set, by their keys."""
        return {key: bound for key in BOUNDS if (bound := getattr(self, key)) is not None}

    @property
    def scope(self) -> Scope:
        """What a bare figure in its formulas belongs to."""
        if self.compound is not None or self.per in ("compound", "group"):
            return "compound"
        return "peak" if self.per in ("peak", "unknown_peak") else "run"

    @property
    def formula(self) -> str:
        """What is judged."""
        if self.statistic is None:
            return self.value
        return f"{_STATISTICS[self.statistic]}(REPLICATES({self.value.strip().lstrip('=')}))"

    @property
    def figure(self) -> str:
        """What is judged, in words."""
        value = " ".join(self.value.split())
        if self.statistic is None:
            return value
        word = self.statistic.upper() if self.statistic.endswith("sd") else self.statistic
        return f"{word} of {value}"


def problems_in(method: Method) -> Iterator[str]:
    """Where these keys do not fit the rest of the method, each with its place."""
    if not method.limits:
        return
    from chromd.engine.formulas.checking import problem_with
    from chromd.engine.formulas.names import Names

    names = Names(method)
    tables = {"compound": method.compounds, "group": method.groups}
    lacking = [per for per, rows in tables.items() if not rows]
    for place, limit in enumerate(method.limits, 1):
        at = f"limits[{place}]"
        if limit.compound is not None and limit.compound not in names.compounds:
            hint = suggest(limit.compound, list(names.compounds))
            yield f"{at}.compound: no compound is named {limit.compound!r}; {hint}"
        elif limit.compound is None and limit.per in lacking:
            yield f"{at}.per: the method has no [[{limit.per}s]]"
        problem = problem_with(limit.value, limit.scope, names)
        if problem := problem or problem_with(limit.formula, limit.scope, names):
            yield f"{at}.value: {problem}"
        elif not limit.bounds and names.is_number(limit.value, limit.scope):
            yield f"{at}: {limit.figure} needs a bound; add lower or upper"
        for key, bound in limit.bounds.items():
            if problem := problem_with(str(bound), limit.scope, names):
                yield f"{at}.{key}: {problem}"
