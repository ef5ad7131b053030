import json

import pytest

from chromd.daemon.integrity import recomputing
from chromd.daemon.integrity.recomputing import recompute_run

LAST = "hplc-000007-9f3a61c7"


def forge(key, revision=1):
    return (
        f"UPDATE results SET document = json_set(document, '$.{key}', 50.0)"
        f" WHERE run_id = '{LAST}' AND revision = {revision}"
    )


def test_every_revision_comes_out_again_in_the_workers(store, command):
    report = json.loads(command("verify", "--recompute", "--json"))
    assert (report["recomputed"], report["findings"]) == (8, [])


@pytest.mark.parametrize(
    ("key", "revision", "words"),
    [
        ("compounds[1].amount", 1, "caffeine: amount is stored as 50.0, comes to 100."),
        ("compounds[1].amount", 2, "caffeine: amount is stored as 50.0, comes to 100."),
        ("signals[0].peaks[0].tailing", 1, "signals.0.peaks.0.tailing is stored as 50.0"),
        ("signals", 1, "it cannot be read"),
    ],
)
def test_a_figure_that_does_not_follow_from_the_raw_data_is_a_fault(
    store, tamper, key, revision, words
):
    tamper(forge(key, revision))
    (finding,) = recompute_run(store, LAST)[1]
    assert (finding.problem, finding.subject) == ("not_reproduced", f"result revision {revision}")
    assert words in finding.detail


def test_another_engine_excuses_a_difference_only_in_an_intact_run(store, monkeypatch):
    measure = recomputing.measure_run

    def finds_one_peak_less(*arguments):
        result = measure(*arguments)
        signal = result.signals[0].model_copy(update={"peaks": result.signals[0].peaks[1:]})
        return result.model_copy(update={"signals": [signal]})

    monkeypatch.setattr(recomputing, "VERSION", "99.0")
    assert recompute_run(store, LAST) == (2, [])
    monkeypatch.setattr(recomputing, "measure_run", finds_one_peak_less)
    excused = recompute_run(store, LAST)[1]
    assert [(each.problem, each.is_fault) for each in excused] == [("other_engine", False)] * 2
    assert [each.is_fault for each in recompute_run(store, LAST, False)[1]] == [True] * 2
