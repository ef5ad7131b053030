from contextlib import closing

import pytest

from chromd.daemon.store import results, runs
from chromd.daemon.store.database import open_for_writing
from chromd.daemon.views.amounts import LatestAmounts, key_of
from chromd.engine.sample import Sample
from support.assay import METHOD, STARTED, assay_results
from support.web import with_assay


def add(db, result, **changes):
    result = result.model_copy(update={"run": result.run.model_copy(update=changes)})
    results.add(db, result, results.Recipe(METHOD), results.Authorship())


@pytest.mark.parametrize(
    ("kind", "state", "minute", "is_latest"),
    [
        ("sample", "complete", 50, True),
        ("standard", "complete", 50, False),
        ("blank", "complete", 50, False),
        ("sample", "aborted", 50, False),
        ("sample", "complete", 1, False),
    ],
)
def test_only_a_later_complete_sample_replaces_the_amounts(lab, kind, state, minute, is_latest):
    latest, last = LatestAmounts("lab1", ["hplc"]), assay_results()[-1]
    with closing(open_for_writing(with_assay(lab).data_dir)) as db, db.atomic():
        assert latest.read(db)["hplc"].run_id == last.run.id
        started = STARTED.format(minute)
        start = runs.RunStart("new", "lab1", "hplc", 8, "command", started, Sample(type=kind), None)
        runs.begin(db, start, METHOD)
        runs.end(db, "new", runs.RunState(state), started, 240)
        add(db, last, id="new")
        assert latest.read(db)["hplc"].run_id == ("new" if is_latest else last.run.id)


def test_reprocessing_shows_only_if_it_is_of_the_latest_sample(lab):
    latest, (*_, earlier, last) = LatestAmounts("lab1", ["hplc"]), assay_results()
    with closing(open_for_writing(with_assay(lab).data_dir)) as db, db.atomic():
        for result, revision in (earlier, 1), (last, 2):
            add(db, result)
            found = latest.read(db)["hplc"]
            assert (found.run_id, found.revision) == (last.run.id, revision)
    assert found.compounds[key_of("caffeine")].amount == pytest.approx(20.1 * 5, rel=0.01)
