"""Judging a result by its method's limits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, get_args

from chromd.engine.formulas.calculations import calculated_sheet
from chromd.engine.formulas.checking import Needs, needs_of
from chromd.engine.formulas.sheet import Sheet
from chromd.engine.formulas.subjects import Subject
from chromd.engine.formulas.values import Fault, FaultError, number
from chromd.engine.limits.bounds import compare
from chromd.engine.limits.records import Action, Check, Status, Verdict
from chromd.engine.limits.settings import Limit
from chromd.engine.method import Method
from chromd.engine.result import Result
from chromd.engine.sample import Sample

# Keeps a result small enough to store and publish.
MOST_CHECKS = 10_000


def judge(result: Result, method: Method, earlier: Sequence[Result] = ()) -> Result:
    """Add the verdict. ``earlier`` holds the results before this one in its sequence."""
    if not method.limits:
        return result
    sheet = calculated_sheet(result, method, earlier)
    sheet.renew_steps()
    checks: list[Check] = []
    for place, limit in enumerate(method.limits, 1):
        trial = _Trial(sheet, limit, place)
        if trial.applies():
            checks += trial.checks(room=MOST_CHECKS - len(checks))
    return result.model_copy(update={"verdict": _worst(checks) if checks else None})


def _worst(checks: list[Check]) -> Verdict:
    actions = [check.action for check in checks if check.action]
    return Verdict(
        status=max((check.status for check in checks), key=get_args(Status).index),
        action=max(actions, key=get_args(Action).index) if actions else None,
        checks=checks,
    )


class _Trial:
    """One limit on one run."""

    def __init__(self, sheet: Sheet, limit: Limit, place: int) -> None:
        self._sheet, self._limit, self._place = sheet, limit, place
        self._result = sheet.run.result
        self._sample = self._result.run.sample or Sample()
        self._needs = Needs(0)
        for formula in limit.formula, *map(str, limit.bounds.values()):
            self._needs |= needs_of(formula, limit.scope, sheet.names, sheet.needs)

    def applies(self) -> bool:
        limit, place = self._limit, self._result.run.sequence
        if limit.sample_types and self._sample.type not in limit.sample_types:
            return False
        if limit.levels and self._sample.level not in limit.levels:
            return False
        more_to_come = place is not None and place.replicate < place.replicates
        return not (more_to_come and Needs.REPLICATES in self._needs)

    def checks(self, room: int) -> list[Check]:
        try:
            subjects = self._subjects()
        except FaultError as error:
            return [self._not_evaluated(self._limit.compound, error.fault.why)]
        if len(subjects) > max(room, 1):
            return [self._not_evaluated(None, f"a run may have {MOST_CHECKS} checks")]
        checks = [check for subject in subjects if (check := self._judge(subject))]
        if checks:
            return checks
        # To find nothing is what is hoped of unknown peaks and of blanks, but of no other run.
        if self._limit.per == "unknown_peak" or self._sample.type == "blank":
            kind = str(self._limit.per).replace("_", " ")
            return [self._check(None, "pass", f"has no {kind} to judge")]
        return [self._not_evaluated(None, "there is no peak that has it")]

    def _subjects(self) -> list[Subject]:
        limit, run = self._limit, self._sheet.run
        if limit.compound is not None:
            return [run.compound(limit.compound)]
        if limit.scope == "compound":
            method = self._sheet.names.method
            rows = method.groups if limit.per == "group" else method.compounds
            return [run.compound(row.name) for row in rows]
        signal = 0 if limit.signal is None else run.signal_place(limit.signal)
        if limit.scope == "run":
            return [Subject(run, signal)]
        signals = range(len(self._result.signals)) if limit.signal is None else [signal]
        unknown = limit.per == "unknown_peak"
        return [peak for place in signals for peak in run.peaks(place, unknown=unknown)]

    def _judge(self, subject: Subject) -> Check | None:
        limit, label = self._limit, subject.label
        value = self._sheet.evaluate(limit.formula, subject)
        found = {k: self._sheet.evaluate(str(b), subject) for k, b in limit.bounds.items()}
        known = {key: bound for key, bound in found.items() if isinstance(bound, float)}
        if isinstance(value, Fault):
            if value.inapplicable and limit.compound is None:
                return None
            return self._not_evaluated(label, value.why, **known)
        if Needs.REPLICATES in self._needs and len(self._sheet.replicates) < limit.min_replicates:
            why = f"it takes {limit.min_replicates} replicates"
            return self._not_evaluated(label, why, **known)
        if not found:
            if not isinstance(value, bool):
                return self._not_evaluated(label, "it is no condition; add lower or upper")
            status: Status = "pass" if value else "fail"
            return self._check(label, status, f"is {str(value).lower()}", value=value)
        try:
            measured, bounds = number(value), {key: number(b) for key, b in found.items()}
        except FaultError as error:
            return self._not_evaluated(label, error.fault.why, **known)
        outcome = compare(measured, limit, bounds)
        words = f"{outcome.rounded} {outcome.words}"
        return self._check(
            label, outcome.status, words, value=measured, rounded=outcome.rounded, **bounds
        )

    def _not_evaluated(self, subject: str | None, why: str, **fields: Any) -> Check:
        return self._check(subject, "not_evaluated", f"could not be evaluated: {why}", **fields)

    def _check(self, subject: str | None, status: Status, words: str, **fields: Any) -> Check:
        limit = self._limit
        provisional = self._result.provisional and Needs.AMOUNTS in self._needs
        actions = {
            "fail": limit.action,
            "not_evaluated": limit.not_evaluated_action or limit.action,
        }
        name = limit.name or limit.figure
        message = f"{subject}: {name} {words}" if subject else f"{name} {words}"
        if Needs.REPLICATES in self._needs:
            place = self._result.run.sequence
            message += f" ({len(self._sheet.replicates)} of {place.replicates if place else 1}"
            message += " replicates)"
        return Check(
            name=name,
            status=status,
            message=f"{message} (provisional)" if provisional else message,
            limit=self._place,
            subject=subject,
            figure=limit.figure,
            inclusive=limit.inclusive,
            provisional=provisional,
            action=None if provisional else actions.get(status),
            **fields,
        )
