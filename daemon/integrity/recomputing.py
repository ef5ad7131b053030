"""Processing stored runs again, and holding each result revision against what comes out."""

from __future__ import annotations

import asyncio
import math
from collections.abc import Iterator
from typing import Any

from sqlite_utils import Database

from chromd.daemon.errors import RefusedError
from chromd.daemon.integrity.findings import Finding, Problem
from chromd.daemon.integrity.verification import Verification
from chromd.daemon.postrun.measuring import measure_run
from chromd.daemon.store import contents, results, runs
from chromd.daemon.store.address import Store
from chromd.daemon.store.database import reading
from chromd.daemon.store.results import Recipe
from chromd.daemon.store.runs import Run
from chromd.daemon.workers.pool import Workers
from chromd.engine.calibration.updating import initial_calibration
from chromd.engine.comparison import SAME_WITHIN, changes
from chromd.engine.errors import InputError
from chromd.engine.evaluation import conclude, name_peaks, nominal_times
from chromd.engine.processing import VERSION
from chromd.engine.result import Result

MOST_DIFFERENCES_TOLD = 5
# A figure that should be zero, such as a residual, is all rounding.
SAME_NEAR_ZERO = 1e-9
FIGURES = {"signals", "compounds", "custom", "verdict"}

Outcome = tuple[int, list[Finding]]


def recompute(store: Store, found: Verification) -> None:
    """Add what comes of processing the verified runs again, on all cores."""
    for count, findings in asyncio.run(_in_workers(store, found)):
        found.recomputed += count
        found.findings += findings


async def _in_workers(store: Store, found: Verification) -> list[Outcome]:
    workers, suspects = Workers(), {f.run_id for f in found.findings if f.is_fault}

    async def one(run_id: str) -> Outcome:
        try:
            return await workers.call(recompute_run, store, run_id, run_id not in suspects)
        except (InputError, RefusedError) as error:
            return 0, [Finding("not_reproduced", "its results", str(error), str(run_id))]

    reaping = asyncio.create_task(workers.run())
    try:
        await asyncio.sleep(0)
        return await asyncio.gather(*map(one, found.sealed))
    finally:
        reaping.cancel()
        await asyncio.wait([reaping])


def recompute_run(store: Store, run_id: str, is_intact: bool = True) -> Outcome:
    """How many results a run has, and how they differ. Only an intact run's may be excused."""
    with reading(store) as db:
        query = "SELECT revision FROM results WHERE run_id = ? ORDER BY revision"
        revisions = [revision for (revision,) in db.execute(query, [run_id]).fetchall()]
        findings = []
        for revision in revisions:
            try:
                verdict = _judge(db, runs.find(db, run_id), revision)
            except (ValueError, TypeError) as error:
                verdict = "not_reproduced", f"it cannot be read: {str(error).splitlines()[0]}"
            if verdict:
                problem = verdict[0] if is_intact else "not_reproduced"
                subject = contents.RESULT.label.format(revision=revision)
                findings.append(Finding(problem, subject, verdict[1], run_id))
        return len(revisions), findings


def _judge(db: Database, run: Run, revision: int) -> tuple[Problem, str] | None:
    stored, recipe = results.revision_of(db, run.id, revision)
    try:
        again = _again(db, run, stored, recipe)
    except InputError as error:
        own, other = list[str](), [str(error)]
    else:
        own, other = _differences(stored, again)
    if not own and not other:
        return None
    detail = "; ".join((own or other)[:MOST_DIFFERENCES_TOLD])
    if stored.engine_version != VERSION:
        return "other_engine", f"made by {stored.engine_version}, and this is {VERSION}: {detail}"
    if blank_file := recipe.method.parse().drift.blank_file:
        return "not_comparable", f"its blank {blank_file} is outside the store: {detail}"
    if not own and _may_lack_company(db, run, revision):
        return "not_comparable", f"it drew on other runs, which are not as they were: {detail}"
    return "not_reproduced", detail


def _again(db: Database, run: Run, stored: Result, recipe: Recipe) -> Result:
    measured, method = measure_run(db, run, recipe), recipe.method.parse()
    if method.only_integrates:
        return measured
    calibration = stored.calibration or initial_calibration(method)
    named = name_peaks(measured, method, nominal_times(stored))
    earlier = _earlier(db, run, stored)
    return conclude(named, method, calibration, earlier, provisional=stored.provisional)


def _earlier(db: Database, run: Run, stored: Result) -> list[Result]:
    """The results before it in its sequence, as they stood when it was stored."""
    members = runs.of_sequence(db, run.sequence.id) if run.sequence else []
    found = []
    for other in (each for each in members if each.number < run.number):
        for (document,) in db.execute(
            "SELECT document FROM results WHERE run_id = ? AND id < (SELECT id FROM results"
            " WHERE run_id = ? AND revision = ?) ORDER BY revision DESC LIMIT 1",
            [other.id, run.id, stored.revision],
        ).fetchall():
            found.append(Result.model_validate_json(document))
    return [
        r for r in found if r.method and stored.method and r.method.digest == stored.method.digest
    ]


def _may_lack_company(db: Database, run: Run, revision: int) -> bool:
    """Reprocessing takes any choice of runs, and a blank or replicate may have left the store."""
    if contents.RESULT.one(db, run_id=run.id, revision=revision)["author"]:
        return True
    moved = "SELECT 1 FROM audit WHERE action IN ('run_deleted', 'run_restored') LIMIT 1"
    recipe = results.revision_of(db, run.id, revision)[1].method.parse()
    named_blank = recipe.drift.blank_run or (recipe.suitability and recipe.suitability.blank_run)
    return bool((run.sequence or named_blank) and db.execute(moved).fetchall())


def _differences(stored: Result, again: Result) -> tuple[list[str], list[str]]:
    """Those in peaks and amounts, which follow from the run alone, and then all of them."""
    own = [
        f"{change.subject}: {change.figure} is stored as {change.before}, comes to {change.after}"
        for change in changes(stored, again)
        if change.figure in ("rt_min", "area", "height", "code", "found", "amount")
    ]
    before, after = (each.model_dump(mode="json", include=FIGURES) for each in (stored, again))
    return own, list(_unequal("", before, after))


def _unequal(path: str, old: Any, new: Any) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from _unequal(f"{path}.{key}", old.get(key), new.get(key))
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for place, pair in enumerate(zip(old, new, strict=True)):
            yield from _unequal(f"{path}.{place}", *pair)
    elif old != new and not _is_rounding(old, new):
        yield f"{path[1:]} is stored as {old!s:.80}, comes to {new!s:.80}"


def _is_rounding(old: object, new: object) -> bool:
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=SAME_WITHIN, abs_tol=SAME_NEAR_ZERO)
    return False
