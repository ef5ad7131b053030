"""What the names in a formula stand for. The figures are the records' own fields."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import TYPE_CHECKING, Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

from chromd.engine.electrophoresis.records import Migration
from chromd.engine.formulas.syntax import FormulaError, Name, parse
from chromd.engine.identification.records import Identified
from chromd.engine.quantitation.records import CompoundResult, PeakQuantitation
from chromd.engine.result import ReportedPeak, RunInfo, SequencePlace
from chromd.engine.sample import Sample
from chromd.engine.settings import suggest
from chromd.engine.suitability.records import Noise, PeakSuitability

if TYPE_CHECKING:
    from chromd.engine.compounds import Compound, CompoundGroup
    from chromd.engine.method import Method

Scope = Literal["run", "compound", "peak"]


def _types_in(annotation: Any) -> set[Any]:
    origin, inner = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType):
        return {kind for member in inner for kind in _types_in(member)} - {NoneType}
    if origin is Literal:
        return set(map(type, inner))
    return _types_in(inner[0]) if origin is Annotated else {origin or annotation}


def _figures_of(model: type[BaseModel]) -> dict[str, bool]:
    """The fields that hold one value, and whether it is a number."""
    kinds = {name: _types_in(field.annotation) for name, field in model.model_fields.items()}
    return {name: k <= {int, float} for name, k in kinds.items() if k <= {bool, int, float, str}}


PEAK = _figures_of(ReportedPeak)
SUITABILITY = _figures_of(PeakSuitability)
MIGRATION = _figures_of(Migration)
COMPOUND = _figures_of(CompoundResult)
QUANTITATION = _figures_of(PeakQuantitation)
FIGURES = MIGRATION | SUITABILITY | QUANTITATION | PEAK | COMPOUND | {"level_amount": True}
# What changes with the calibration.
AMOUNTS = (
    (COMPOUND.keys() - Identified.model_fields.keys() - PEAK.keys())
    | {name for name in PEAK if "amount" in name or "norm" in name}
    | {"detection_limit", "quantitation_limit"}
)
_RECORDS = {
    "sample": _figures_of(Sample) | {"multiplier": True, "divisor": True},
    "run": _figures_of(RunInfo),
    "sequence": _figures_of(SequencePlace),
    "noise": _figures_of(Noise),
}
LISTS = ("peaks", "unknowns", "compounds", "groups")
RESERVED = {*FIGURES, *_RECORDS, *LISTS, "signals", "true", "false"}


@dataclass(frozen=True)
class Reference:
    """A name, understood.

    Attributes:
        source: ``own`` (the subject), ``named`` (a compound), ``custom``, a list or a record.
    """

    source: str
    figure: str
    compound: str = ""
    signal: str | None = None


class Names:
    """Those that one method offers."""

    def __init__(self, method: Method) -> None:
        self.method = method
        rows: list[Compound | CompoundGroup] = [*method.compounds, *method.groups]
        self.compounds = {row.name: row for row in rows}
        self.calculations = {row.name.lower(): row for row in method.calculations}
        self._resolved: dict[tuple[Name, Scope], Reference] = {}

    def resolve(self, name: Name, scope: Scope) -> Reference:
        """What a name means in a formula of this scope. Raises ``FormulaError``."""
        if (name, scope) not in self._resolved:
            self._resolved[name, scope] = self._resolve(name, scope)
        return self._resolved[name, scope]

    def _resolve(self, name: Name, scope: Scope) -> Reference:
        parts, signal = name.parts, None
        if len(parts) == 4 and parts[0].lower() == "signals":
            signal, parts = _bare(parts[1]), parts[2:]
            if parts[0].lower() not in ("peaks", "unknowns", "noise"):
                raise FormulaError("a signal has peaks, unknowns and noise")
        first, last = parts[0].lower(), _bare(parts[-1])
        if len(parts) == 1:
            return self._own(parts[0], scope)
        if len(parts) == 3 and (first, parts[1].lower()) == ("sample", "custom"):
            return Reference("custom", last)
        if len(parts) > 2:
            hint = "write [compound].figure, sample.custom.field or signals.[name].peaks.figure"
            raise FormulaError(f"unknown name {'.'.join(name.parts)!r:.80}; {hint}")
        if first in LISTS:
            return Reference(first, self._figure(last), signal=signal)
        if first in _RECORDS:
            return Reference(first, self._field(first, last), signal=signal)
        if (compound := _bare(parts[0])) not in self.compounds:
            known = [*self.compounds, *(() if first[0] == "[" else (*LISTS, *_RECORDS))]
            raise FormulaError(f"no compound is named {compound!r:.80}; {_near(compound, known)}")
        return Reference("named", self._figure(last), compound)

    def is_number(self, formula: str, scope: Scope) -> bool:
        """Whether a sound formula is just a figure that is a number."""
        node = parse(formula)
        if not isinstance(node, Name):
            return False
        meant = self.resolve(node, scope)
        return _RECORDS.get(meant.source, FIGURES).get(meant.figure, False)

    def _own(self, word: str, scope: Scope) -> Reference:
        if _bare(word) in self.compounds and word.lower() not in self.calculations | FIGURES:
            raise FormulaError(f"say which figure is meant, as in [{_bare(word)}].area")
        figure = self._figure(_bare(word))
        calculation = self.calculations.get(figure)
        if scope == "run" and not (calculation and calculation.per == "run"):
            raise FormulaError(
                f'{figure} belongs to a compound or peak; set per = "compound" or "peak" '
                f"(in a limit, or compound = NAME), or write [NAME].{figure}"
            )
        return Reference("own", figure)

    def _figure(self, word: str) -> str:
        figure = word.lower()
        if figure in self.calculations:
            return figure
        if figure not in FIGURES:
            known = [*FIGURES, *self.calculations]
            raise FormulaError(f"unknown name {word!r:.80}; {_near(word, known)}")
        if figure not in PEAK and figure not in COMPOUND:
            if figure in SUITABILITY:
                self._require("suitability", figure)
            elif figure in MIGRATION:
                self._require("electrophoresis", figure)
        return figure

    def _field(self, record: str, word: str) -> str:
        if word.lower() not in _RECORDS[record]:
            hint = suggest(word, list(_RECORDS[record]))
            if record == "sample":
                hint += f" (a field of your own is sample.custom.{word:.80})"
            raise FormulaError(f"{record} has no field {word!r:.80}; {hint}")
        if record == "noise":
            self._require("suitability", f"noise.{word}")
        return word.lower()

    def _require(self, section: str, figure: str) -> None:
        if getattr(self.method, section) is None:
            raise FormulaError(f"{figure} is not measured; add [{section}] to the method")


def _bare(part: str) -> str:
    return part[1:-1] if part.startswith("[") else part


def _near(word: str, known: Iterable[str]) -> str:
    hint = suggest(word[:128], list(known))
    return hint if len(hint) < 300 else f"{hint[:300].rpartition(',')[0]} and more"
