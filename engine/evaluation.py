"""From peak tables to answers, run after run. No stage here needs the raw signal."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence

from chromd.engine.calibration.records import Calibration
from chromd.engine.calibration.updating import Assignments, assign_calibrations
from chromd.engine.electrophoresis.correction import identify_by_mobility
from chromd.engine.electrophoresis.mobility import add_migration
from chromd.engine.formulas.calculations import calculate
from chromd.engine.identification.amount_limits import within_amount_limits
from chromd.engine.limits.verdict import judge
from chromd.engine.method import Method
from chromd.engine.quantitation.amounts import quantify
from chromd.engine.result import Result
from chromd.engine.suitability.relations import relate_peaks
from chromd.engine.suitability.sensitivity import add_detection_limits


def name_peaks(measured: Result, method: Method, retention_times: Mapping[str, float]) -> Result:
    """Identify the compounds, and add the figures that depend on which peak is which."""
    named = identify_by_mobility(measured, method, retention_times)
    named = relate_peaks(named, method) if method.suitability else named
    return add_migration(named, method) if method.electrophoresis else named


def conclude(
    named: Result,
    method: Method,
    calibration: Calibration,
    earlier: Sequence[Result] = (),
    *,
    provisional: bool = False,
) -> Result:
    """Add amounts, custom calculations and the verdict.

    Args:
        earlier: The results before this one in its sequence, among which are its replicates.
        provisional: The standards that close its bracket are yet to come.
    """
    used = calibration if method.compounds or method.groups else None
    named = named.model_copy(update={"calibration": used, "provisional": provisional})
    quantified = within_amount_limits(named, method, lambda r: quantify(r, method, calibration))
    return judge(
        calculate(add_detection_limits(quantified, method), method, earlier), method, earlier
    )


def nominal_times(result: Result) -> dict[str, float]:
    """The retention times by which a result's compounds were looked for."""
    return {c.name: c.nominal_rt_min for c in result.compounds if c.nominal_rt_min is not None}


class Series:
    """The runs of one sequence and one method, whose standards update the calibration.

    The daemon adds each run as it ends, and a batch adds them all, so both get the same numbers.

    Attributes:
        results: In the order of their injections.
    """

    def __init__(self, method: Method, start: Calibration, earlier: Iterable[Result] = ()) -> None:
        self._method = method
        self._start = start
        self.results = list(earlier)

    @property
    def latest(self) -> Calibration:
        """The calibration that the standards so far leave for what follows."""
        return self._assign(finished=False).latest

    def add(self, measured: Result) -> Result:
        """Evaluate the next run."""
        earlier = list(self.results)
        named = name_peaks(measured, self._method, self.latest.retention_times)
        self.results.append(named)
        assigned = self._assign(finished=False)
        self.results[-1] = conclude(
            named, self._method, assigned.used[-1], earlier, provisional=assigned.provisional[-1]
        )
        return self.results[-1]

    def settle(self, measured: Callable[[int], Result], *, finished: bool) -> list[int]:
        """Evaluate again each run whose bracket has closed, and return their places.

        Args:
            measured: Gives a run as it was added, by its place.
            finished: No more runs will come, so no bracket is left open.
        """
        assigned, changed = self._assign(finished=finished), []
        for place, old in enumerate(self.results):
            calibration = assigned.used[place]
            if old.provisional and not assigned.provisional[place]:
                named = name_peaks(measured(place), self._method, nominal_times(old))
                self.results[place] = conclude(
                    named, self._method, calibration, self.results[:place]
                )
                changed.append(place)
        return changed

    def _assign(self, *, finished: bool) -> Assignments:
        return assign_calibrations(self._method, self._start, self.results, finished=finished)


def evaluate_batch(measured: Sequence[Result], method: Method, start: Calibration) -> Series:
    """Evaluate a whole sequence."""
    series = Series(method, start)
    for result in measured:
        series.add(result)
        series.settle(measured.__getitem__, finished=False)
    series.settle(measured.__getitem__, finished=True)
    return series
