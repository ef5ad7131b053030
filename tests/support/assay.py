"""A small HPLC assay with known contents, as results and as a filled store."""

import dataclasses
from functools import cache
from pathlib import Path

from chromd.daemon.integrity import seals
from chromd.daemon.store import gaps, logbook, results, runs, sequences, tracks
from chromd.daemon.store.methods import MethodText
from chromd.drivers.interface import Channel
from chromd.engine.processing import Blanks, evaluate_all, measure
from chromd.engine.result import RunInfo, SequencePlace
from chromd.engine.sample import Sample
from chromd.engine.signals import Signal
from support.traces import gaussian, noise, times

METHOD = MethodText(
    "assay",
    Path("/assay.toml"),
    """
[suitability]
void_time_min = 0.5
column_length_mm = 100

[[compounds]]
name = "theobromine"
rt_min = 1.4
window_min = 0.2
unit = "mg/L"
levels = [{ amount = 5 }, { amount = 10 }, { amount = 20 }]

[[compounds]]
name = "caffeine"
rt_min = 2.6
window_min = 0.2
unit = "mg/L"
weight = "1/x"
levels = [{ amount = 10 }, { amount = 20 }, { amount = 40 }]

[[calculations]]
name = "per_can_mg"
per = "compound"
formula = "amount * 0.33"
sample_types = ["sample"]

[[limits]]
value = "tailing"
compound = "caffeine"
upper = "1.5"
warning_upper = "1.2"
sample_types = ["standard", "sample"]

[[limits]]
name = "Label claim"
value = "amount"
compound = "caffeine"
lower = "95.0"
upper = "100.2"
action = "stop"
sample_types = ["sample"]
""",
)
STARTED = "2026-03-02T09:{:02d}:00.000+00:00"
DETECTOR = {"driver": "dataq", "model": "DI-2108", "serial_number": "5C3A9F01", "firmware": "1.22"}
COLA = Sample(name="Cola, lot 4471", vial="5", dilution=5, lims_id="L-0931", custom={"pH": 2.5})
# Each sample with its replicate number and the caffeine in its vial, in mg/L.
TRAY = [
    (Sample(name="Water", type="blank", vial="1"), 1, 0),
    *(
        (Sample(name=f"Standard {n}", type="standard", level=n, vial=str(n + 1)), 1, 5 * 2**n)
        for n in (1, 2, 3)
    ),
    (COLA, 1, 19.9),
    (COLA, 2, 20.0),
    (COLA, 3, 20.1),
]


def signals_of(number):
    """The detector's signal and the pump's pressure, for an injection counted from 1."""
    time, caffeine = times(rate_hz=5), TRAY[number - 1][2]
    peaks = gaussian(time, 1.4, 3) + gaussian(time, 2.6, 5, 0.03) + gaussian(time, 3.2, 0.3, 0.035)
    uv = Signal("uv", "mAU", time, caffeine * peaks + noise(time, 0.02, number))
    return [uv, Signal("pressure", "bar", time, 142 + noise(time, 0.2))]


@cache
def assay_results(with_blank=False):
    """``with_blank`` measures noise in the first run, as the daemon does."""
    method, measured = METHOD.parse(), []
    for number, (sample, replicate, _) in enumerate(TRAY, 1):
        count = sum(each[0] == sample for each in TRAY)
        place = {"injection": number, "replicate": replicate, "replicates": count}
        run = RunInfo(
            id=f"hplc-{number:06d}-9f3a61c{number}",
            controller="lab1",
            instrument="hplc",
            state="complete",
            started=STARTED.format(5 * number),
            duration_min=4,
            sample=sample,
            sequence=SequencePlace(id="hplc-seq-1", name="Soft drinks", **place),
            devices={"detector": DETECTOR},
        )
        blanks = Blanks(noise=signals_of(1)[:1] if with_blank and number > 1 else ())
        result = measure(signals_of(number)[:1], method, blanks)
        measured.append(result.model_copy(update={"run": run}))
    return tuple(evaluate_all(measured, method))


def store_assay(db, with_blank=False):
    """Store the sequence with its runs and results, and a last vial that was skipped."""
    items = [
        sequences.Item(sample, METHOD, replicate, 1, priority=False, number=number, revision=1)
        for number, (sample, replicate, _) in enumerate([*TRAY, (Sample(name="Tea"), 1, 0)], 1)
    ]
    sequence = sequences.Sequence(
        "hplc-seq-1", "hplc", "Soft drinks", "skip", None, STARTED.format(0), items
    )
    sequences.add(db, sequence)
    sequences.add_items(db, sequence.id, items)
    for item, result in zip(items, assay_results(with_blank), strict=False):
        _store_run(db, item.number, result)
        item.state, item.run_id = sequences.ItemState.DONE, result.run.id
    items[-1].state, items[-1].note = sequences.ItemState.SKIPPED, "no vial in the tray"
    for item in items:
        sequences.update_item(db, sequence.id, item)
    sequence.state = sequences.SequenceState.COMPLETE
    sequences.update(db, sequence)


def _store_run(db, number, result):
    run = result.run
    start = runs.RunStart(
        run.id, "lab1", "hplc", number, "sequence", run.started, run.sample, run.sequence
    )
    runs.begin(db, start, METHOD)
    for signal in signals_of(number):
        channel = Channel(name=signal.name, unit=signal.unit, auxiliary=signal.name != "uv")
        source = dataclasses.replace(tracks.source_of(signal, "detector", {}), channels=(channel,))
        track = tracks.add(db, "hplc", run.id, source)
        tracks.append_signal(db, track, signal)
    if number == len(TRAY):
        gaps.add(db, track, gaps.Span(30, 36, "the pump did not answer"))
    runs.end(db, run.id, runs.RunState.COMPLETE, run.started, 240)
    logbook.add(db, logbook.Entry("run_started", f"run {run.id} started", run_id=run.id))
    results.add(db, result, results.Recipe(METHOD), results.Authorship())
    seals.seal(db, run.id, seals.raw_parts(db, run.id))
