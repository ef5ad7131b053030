"""Evaluating formulas for one run, within a fixed number of steps."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

from chromd.engine.calibration.standards import is_whole
from chromd.engine.formulas.checking import Needs
from chromd.engine.formulas.functions.catalogue import FUNCTIONS, OF_RUNS
from chromd.engine.formulas.functions.operators import OPERATORS
from chromd.engine.formulas.functions.signatures import Function
from chromd.engine.formulas.history import earlier_replicates, is_usable
from chromd.engine.formulas.names import Names, Scope
from chromd.engine.formulas.subjects import Run, Subject
from chromd.engine.formulas.syntax import Call, Chain, Constant, Name, Node, parse
from chromd.engine.formulas.values import Fault, FaultError, Operand, Scalar, cells, integer, single
from chromd.engine.method import Method
from chromd.engine.result import Result

# Steps and not seconds, so that a result does not depend on the machine. A step is one value,
# or one character, that goes into or comes out of an operation.
MOST_STEPS_OF_FORMULA = 200_000
MOST_STEPS_OF_RUN = 2_000_000


class _OutOfStepsError(Exception):
    """Not a fault, so that IFERROR cannot hide it."""


class Sheet:
    """One run, the runs before it, and what has been computed of them."""

    def __init__(self, result: Result, method: Method, earlier: Sequence[Result]) -> None:
        self.names = Names(method)
        self.run = Run(result, self.names, stored=False)
        self.needs: dict[str, Needs] = {}
        self._earlier = earlier
        self._steps = self._last_step = 0
        self._scope: Scope = "run"
        # A part that reads nothing of its subject, like SUM(peaks.area), is computed only once.
        self._shared: dict[tuple[Node, Run, int], Operand] = {}
        self._own_reads = 0

    @cached_property
    def replicates(self) -> list[Run]:
        """The usable injections of the run's line so far, itself included."""
        before = earlier_replicates(self.run.result, self._earlier)
        return [*(Run(result, self.names, stored=True) for result in before), *self._itself]

    @cached_property
    def _usable(self) -> list[Run]:
        before = filter(is_usable, self._earlier)
        return [*(Run(result, self.names, stored=True) for result in before), *self._itself]

    @property
    def _itself(self) -> list[Run]:
        return [self.run] if is_whole(self.run.result) else []

    def renew_steps(self) -> None:
        """Give what follows a run's allowance of its own."""
        self._steps = 0

    def evaluate(self, formula: str, subject: Subject) -> Scalar:
        """The value of a formula of the method."""
        self._scope = subject.scope
        self._last_step = min(self._steps + MOST_STEPS_OF_FORMULA, MOST_STEPS_OF_RUN)
        try:
            self._spend(1)
            return single(self._value(parse(formula), subject))
        except FaultError as error:
            return error.fault
        except _OutOfStepsError:
            if self._steps > MOST_STEPS_OF_RUN:
                return Fault(f"the run's formulas take more than {MOST_STEPS_OF_RUN} steps")
            return Fault(f"the formula takes more than {MOST_STEPS_OF_FORMULA} steps")

    def _spend(self, steps: int) -> None:
        self._steps += steps
        if self._steps > self._last_step:
            raise _OutOfStepsError

    def _value(self, node: Node, subject: Subject) -> Operand:
        if isinstance(node, Constant):
            return node.value
        key, reads = (node, subject.run, subject.signal), self._own_reads
        if key in self._shared:
            return self._shared[key]
        try:
            value = self._compute(node, subject)
        except FaultError as error:
            value = error.fault
        self._spend(_size(value))
        if reads == self._own_reads:
            self._shared[key] = value
        return value

    def _compute(self, node: Name | Chain | Call, subject: Subject) -> Operand:
        if isinstance(node, Name):
            meant = self.names.resolve(node, self._scope)
            self._own_reads += meant.source == "own"
            return subject.read(meant)
        if isinstance(node, Chain):
            value = self._value(node.first, subject)
            for sign, operand in node.rest:
                value = self._apply(sign, OPERATORS[sign], [value, self._value(operand, subject)])
            return value
        if node.function in OF_RUNS:
            return self._over_runs(node, subject)
        arguments = [self._value(argument, subject) for argument in node.arguments]
        # Reprocessing has to give the same result, so the present is the run's start.
        if node.function in ("NOW", "TODAY"):
            arguments = [subject.run.result.run.started or Fault("the run's start is not known")]
        elif node.function == "MAXRSD" and len(arguments) == 1:
            arguments.append(float(len(self.replicates)))
        return self._apply(node.function, FUNCTIONS[node.function], arguments)

    def _apply(self, name: str, function: Function, arguments: list[Operand]) -> Operand:
        repeats = function.repeats(arguments)
        self._spend(sum(_size(a) * (1 if isinstance(a, tuple) else repeats) for a in arguments))
        return function.apply(name, arguments)

    def _over_runs(self, call: Call, subject: Subject) -> Operand:
        self._own_reads += 1
        runs = self._runs_for(call, subject)
        return tuple(self._value_in(run, call.arguments[0], subject) for run in runs)

    def _runs_for(self, call: Call, subject: Subject) -> list[Run]:
        if call.function == "REPLICATES":
            return self.replicates
        self._spend(len(self._usable))
        kind = {"STANDARDS": "standard", "QCS": "qc", "BLANKS": "blank"}[call.function]
        runs = [run for run in self._usable if run.sample.type == kind]
        level = self.run.sample.level
        if len(call.arguments) > 1:
            level = integer(self._value(call.arguments[1], subject))
        return [run for run in runs if kind == "blank" or level in (None, run.sample.level)]

    def _value_in(self, run: Run, node: Node, subject: Subject) -> Scalar:
        self._spend(1)
        try:
            return single(self._value(node, subject.within(run)))
        except FaultError as error:
            # Never blank: statistics that passed over a bad injection would flatter the system.
            info = run.result.run
            where = f"injection {info.sequence.injection}" if info.sequence else f"run {info.id}"
            why = error.fault.why
            return Fault(why if run is self.run else f"in {where}, {why}", error.fault.kind)


def _size(value: Operand) -> int:
    if isinstance(value, float):
        return 1
    return 1 + sum(len(cell) + 1 if isinstance(cell, str) else 1 for cell in cells(value))
