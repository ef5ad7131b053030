"""Controllers that have the assay under the same names, and detectors of different gain."""

import dataclasses

from chromd.daemon.config import load_config
from chromd.daemon.integrity import seals
from chromd.daemon.postrun.evaluation import evaluate_first
from chromd.daemon.postrun.storing import store_outcome
from chromd.daemon.services import open_services
from chromd.daemon.store import results, runs, sequences, tracks
from chromd.daemon.store.database import open_for_writing
from chromd.engine.result import SequencePlace
from support.assay import METHOD, STARTED, TRAY, signals_of
from support.lab import Lab

# Three standards in a sequence, and then two samples by themselves.
INJECTED = (2, 3, 4, 5, 6)
CAFFEINE_MG_L = [TRAY[n - 1][2] * 5 for n in INJECTED[3:]]


def run_id(lab, number):
    return f"gc1-{number:06d}-{lab.config['daemon']['id']}"


def controller(folder, name, gain):
    """A controller that is not started, with the runs processed as its daemon would."""
    folder.mkdir()
    lab = Lab(folder)
    lab.config["daemon"]["id"] = name
    lab.watch("gc1")
    lab.data_dir.mkdir()
    db = open_for_writing(lab.data_dir)
    items = [
        sequences.Item(TRAY[place - 1][0], METHOD, 1, 1, priority=False, number=n, revision=1)
        for n, place in enumerate(INJECTED[:3], 1)
    ]
    sequence = sequences.Sequence(
        f"gc1-s-{name}", "gc1", "Standards", "skip", None, STARTED.format(0), items
    )
    with db.atomic():
        sequences.add(db, sequence)
        sequences.add_items(db, sequence.id, items)
    with open_services(load_config(lab.path)) as services:
        for number in range(1, len(INJECTED) + 1):
            _inject(db, services, lab, number, gain)
    with db.atomic():
        for item in items:
            item.state, item.run_id = sequences.ItemState.DONE, run_id(lab, item.number)
            sequences.update_item(db, sequence.id, item)
        sequence.state = sequences.SequenceState.COMPLETE
        sequences.update(db, sequence)
    db.close()
    return lab


def _inject(db, services, lab, number, gain):
    name, its_id, started = services.controller, run_id(lab, number), STARTED.format(5 * number)
    place = SequencePlace(
        id=f"gc1-s-{name}", name="Standards", injection=number, replicate=1, replicates=1
    )
    sample, signal = TRAY[INJECTED[number - 1] - 1][0], signals_of(INJECTED[number - 1])[0]
    signal = dataclasses.replace(signal, values=signal.values * gain)
    start = runs.RunStart(
        its_id, name, "gc1", number, "command", started, sample, place if number <= 3 else None
    )
    with db.atomic():
        runs.begin(db, start, METHOD)
        track = tracks.add(db, "gc1", its_id, tracks.source_of(signal, "detector", {}))
        tracks.append_signal(db, track, signal)
        runs.end(db, its_id, runs.RunState.COMPLETE, started, 240)
    outcome = evaluate_first(lab.data_dir, its_id, results.Recipe(METHOD))
    with db.atomic():
        store_outcome(db, services, outcome, results.Authorship())
        seals.seal(db, its_id, seals.raw_parts(db, its_id))
