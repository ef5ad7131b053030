"""How arguments reach a function."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from chromd.engine.formulas import values
from chromd.engine.formulas.values import Fault, FaultError, Kind, Operand

MOST_ARGUMENTS = 255
_READERS: dict[str, Callable[[Operand], Any]] = {
    "n": values.number,
    "i": values.integer,
    "t": values.text,
    "b": values.truth,
    "v": values.single,
    "a": lambda value: value,
    "L": lambda value: value,
}


@dataclass(frozen=True)
class Function:
    """One function of formulas.

    Attributes:
        takes: A letter for each argument: number, integer, text, boolean, any sound value,
            anything (faults too), or a whole List. Without an L, a function that is given lists
            is applied to each member.
        optional: How many of the last arguments may be left out.
        repeated: Whether the last one may be given many times.
    """

    compute: Callable[..., Any]
    takes: str
    optional: int = 0
    repeated: bool = False

    @property
    def least(self) -> int:
        """The fewest arguments."""
        return len(self.takes) - self.optional

    @property
    def most(self) -> int:
        """The most arguments."""
        return MOST_ARGUMENTS if self.repeated else len(self.takes)

    def repeats(self, arguments: Sequence[Operand]) -> int:
        """How often these arguments make it run."""
        return max(self._lengths(arguments), default=1)

    def apply(self, name: str, arguments: Sequence[Operand]) -> Operand:
        """Its value, or a list of them."""
        lengths = self._lengths(arguments)
        if not lengths:
            return self._once(name, arguments)
        if len(lengths) > 1:
            return Fault(f"{name} is given lists of different lengths", Kind.VALUE)
        # A missing divisor must not turn a whole list blank, which would then sum to 0.
        arguments = [Fault(a.why, a.kind) if isinstance(a, Fault) else a for a in arguments]
        members = (
            self._once(name, [a[place] if isinstance(a, tuple) else a for a in arguments])
            for place in range(lengths.pop())
        )
        nested = Fault("a list cannot hold a table", Kind.VALUE)
        return tuple(nested if isinstance(m, tuple | values.Table) else m for m in members)

    def _lengths(self, arguments: Sequence[Operand]) -> set[int]:
        return set() if "L" in self.takes else {len(a) for a in arguments if isinstance(a, tuple)}

    def _once(self, name: str, arguments: Sequence[Operand]) -> Operand:
        letters = self.takes.ljust(len(arguments), self.takes[-1:] or "t")
        try:
            read = [_READERS[letter](a) for letter, a in zip(letters, arguments, strict=False)]
            return values.bounded(self.compute(*read))
        except FaultError as error:
            return error.fault
        except ZeroDivisionError:
            return Fault("division by zero", Kind.DIVISION)
        except (ValueError, ArithmeticError):
            shown = [values.text(a)[:40] for a in arguments if isinstance(a, float | str)]
            return Fault(f"{name} has no value for {', '.join(shown) or 'that'}", Kind.NUMBER)
