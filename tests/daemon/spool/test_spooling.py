"""Real controllers and collectors, through a real Mosquitto."""

import time

from chromd.daemon.archive import export
from chromd.daemon.store import tracks
from chromd.daemon.store.database import reading
from support.waiting import until


def acquire(lab, count):
    """Record at least so many runs, and wait for the last one's result."""
    lab.wait_for_runs(count)
    lab.ask("stop", instrument="gc1")
    lab.wait_for_result(lab.runs()[-1])


def assert_same(lab, central):
    with reading(lab.data_dir) as here, central.reading() as there:
        for run in lab.runs():
            ours, theirs = export.describe(here, run.id), export.describe(there, run.id)
            assert (theirs.run, theirs.seal, theirs.logbook) == (ours.run, ours.seal, ours.logbook)
            assert (theirs.results, theirs.signatures) == (ours.results, ours.signatures)
            values = [tracks.read_signals(db, run.id)[0].values.tolist() for db in (here, there)]
            assert values[0] == values[1]


def drained(lab):
    """The queue is filled a moment after a change, so it has to stay empty for a while."""
    for _ in range(2):
        until(lambda: lab.status()["unarchived"] == 0, "the spool to empty")
        time.sleep(0.6)


def test_runs_and_their_later_revisions_reach_the_archive(lab, ramp, broker, central):
    central.start()
    lab.use(broker, spool=True).add({"adc": ramp.table}, run_time_s=0.7).start()
    acquire(lab, 3)
    drained(lab)
    assert_same(lab, central)
    lab.command("reprocess", "last", "--reason", "a second look")
    drained(lab)
    assert_same(lab, central)
    central.command("verify")
    central.stop()
    lab.stop()
