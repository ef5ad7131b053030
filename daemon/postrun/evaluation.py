"""Evaluating stored runs in their sequences. All here is for a worker, and only reads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from sqlite_utils import Database

from chromd.daemon.postrun.measuring import measure_run
from chromd.daemon.store import calibrations, results, runs
from chromd.daemon.store.address import Store
from chromd.daemon.store.database import reading
from chromd.daemon.store.methods import MethodText
from chromd.daemon.store.results import Recipe
from chromd.daemon.store.runs import Run
from chromd.engine.calibration.records import Calibration
from chromd.engine.calibration.standards import is_standard
from chromd.engine.calibration.updating import initial_calibration
from chromd.engine.evaluation import Series, conclude, evaluate_batch, name_peaks, nominal_times
from chromd.engine.method import Method
from chromd.engine.result import Result

BRACKET_CLOSED = "its calibration bracket has closed"


@dataclass(frozen=True)
class Revision:
    """A result that is to be stored. ``reason`` is for one that nobody asked for."""

    result: Result
    recipe: Recipe
    reason: str | None = None


@dataclass(frozen=True)
class Recalibration:
    """The calibration that the runs after one are to start from."""

    method: str
    calibration: Calibration
    after_run: str


@dataclass
class Outcome:
    """All that one piece of work has to store, in one change."""

    revisions: list[Revision] = field(default_factory=list)
    recalibrations: list[Recalibration] = field(default_factory=list)


def evaluate_first(store: Store, run_id: str, recipe: Recipe) -> Outcome:
    """A run's first result, and a new one for each run whose bracket it closes."""
    with reading(store) as db:
        run, method = runs.find(db, run_id), recipe.method.parse()
        measured = measure_run(db, run, recipe)
        if method.only_integrates:
            return Outcome([Revision(measured, recipe)])
        earlier = _before(db, run, recipe.method)
        first_id = str(earlier[0].run.id) if earlier else run.id
        series = Series(method, _start(db, recipe.method, method, first_id), earlier)
        before = series.latest
        series.add(measured)
        outcome = _settle(db, series, measured, finished=run.sequence is None)
        outcome.revisions.insert(0, Revision(series.results[-1], recipe))
        if series.latest.digest != before.digest:
            outcome.recalibrations.append(Recalibration(recipe.method.name, series.latest, run.id))
        return outcome


def finish_sequence(store: Store, sequence_id: str) -> Outcome:
    """New results for the runs whose bracket was still open when their sequence ended."""
    outcome = Outcome()
    with reading(store) as db:
        members = runs.of_sequence(db, sequence_id)
        recipes = filter(None, (results.newest_recipe(db, run.id) for run in members))
        for source in dict.fromkeys(recipe.method for recipe in recipes):
            method, found = source.parse(), _made_with(db, members, source)
            if any(result.provisional for result in found):
                series = Series(method, _start(db, source, method, str(found[0].run.id)), found)
                outcome.revisions += _settle(db, series, None, finished=True).revisions
    return outcome


def evaluate_again(store: Store, measured: Sequence[tuple[Result, Recipe]]) -> Outcome:
    """Results for runs that were measured again, given in the order of their injections.

    The standards among them calibrate afresh. With no standard among them, each run keeps the
    calibration it had, for as long as the method's calibration table is the same.
    """
    outcome = Outcome()
    with reading(store) as db:
        batches: dict[tuple[object, object, MethodText], list[tuple[Result, Recipe]]] = {}
        for result, recipe in measured:
            key = result.run.controller, result.run.instrument, recipe.method
            batches.setdefault(key, []).append((result, recipe))
        for (_, _, source), own in batches.items():
            method, found = source.parse(), [result for result, _ in own]
            if len(own) > 1 and any(map(is_standard, found)) and not method.only_integrates:
                start = _start(db, source, method, str(found[0].run.id))
                series = evaluate_batch(found, method, start)
                found, last = series.results, str(found[-1].run.id)
                outcome.recalibrations.append(Recalibration(source.name, series.latest, last))
            elif not method.only_integrates:
                found = [evaluate_alone(db, result, source, method) for result in found]
            outcome.revisions += [Revision(r, p) for r, (_, p) in zip(found, own, strict=True)]
    return outcome


def evaluate_alone(db: Database, measured: Result, source: MethodText, method: Method) -> Result:
    """Evaluate one run again, and leave the calibration and the rest of its sequence alone."""
    run = runs.find(db, str(measured.run.id))
    calibration, old = _start(db, source, method, run.id), results.newest_result(db, run.id)
    times, provisional = calibration.retention_times, False
    if old and old.calibration and old.calibration.basis == calibration.basis:
        calibration, times, provisional = old.calibration, nominal_times(old), old.provisional
    named = name_peaks(measured, method, times)
    return conclude(named, method, calibration, _before(db, run, source), provisional=provisional)


def _settle(db: Database, series: Series, newest: Result | None, *, finished: bool) -> Outcome:
    recipes: dict[int, Recipe] = {}

    def measured(place: int) -> Result:
        if newest and place == len(series.results) - 1:
            return newest
        run = runs.find(db, str(series.results[place].run.id))
        recipe = results.newest_recipe(db, run.id)
        assert recipe
        recipes[place] = recipe
        return measure_run(db, run, recipe)

    series.settle(measured, finished=finished)
    return Outcome([Revision(series.results[n], r, BRACKET_CLOSED) for n, r in recipes.items()])


def _start(db: Database, source: MethodText, method: Method, run_id: str) -> Calibration:
    initial = initial_calibration(method)
    return calibrations.in_force(db, source.name, initial.basis, run_id) or initial


def _before(db: Database, run: Run, source: MethodText) -> list[Result]:
    members = runs.of_sequence(db, run.sequence.id) if run.sequence else []
    return _made_with(db, [other for other in members if other.number < run.number], source)


def _made_with(db: Database, members: list[Run], source: MethodText) -> list[Result]:
    """The newest results of these runs, where that method gave them."""
    found = filter(None, (results.newest_result(db, run.id) for run in members))
    return [result for result in found if result.method and result.method.digest == source.digest]
