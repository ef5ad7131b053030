"""A result that is hard to set: 200 peaks, long names, four scripts and text like code."""

from functools import cache

import numpy as np

from chromd.engine.limits.records import Check, Verdict
from chromd.engine.method import Method
from chromd.engine.processing import process
from chromd.engine.sample import Sample
from chromd.engine.signals import Signal
from support.traces import gaussian, noise, times

NAMES = [
    "α-Токоферол",
    '=HYPERLINK("x")',
    "<b>&amp;</b> {{ 7*7 }}",
    "(2S,3R)-2-(3,4-dihydroxyphenyl)-3,4-dihydro-2H-chromene-3,5,7-triol-3-O-β-D-glucopyranoside",
    "咖啡因",
    *(f"PCB {number}" for number in range(101, 113)),
]
SAMPLE = Sample(
    name="Δείγμα νερού, проба воды from the outflow of the northern settling basin " * 2,
    custom={"note": "+1\x1b[2J\u202e", "w" * 200: "W" * 256},
)


@cache
def crowded():
    """The result and its signal."""
    time, rts = times(52, 5), 1 + np.arange(200) / 4
    heights = np.random.default_rng(1).lognormal(3, 1, rts.size) + 2
    values = sum(map(gaussian, [time] * rts.size, rts, heights)) + noise(time, 0.01)
    signal = Signal("ДАД 254 nm", "mAU", time, values)
    levels = [{"amount": 1, "response": 95}, {"amount": 3, "response": 310}]
    levels += [{"amount": 5, "response": 490}, {"amount": 8, "response": 830}]
    compounds = [
        {"name": name, "rt_min": rt, "window_min": 0.1, "unit": "µg/L"}
        | ({"levels": levels} if name in NAMES[:2] else {"amount_per_response": 0.01})
        for name, rt in zip(NAMES, rts[::11].tolist(), strict=False)
    ]
    method = Method.model_validate({"compounds": compounds, "suitability": {"void_time_min": 0.5}})
    result = process(signal, method, sample=SAMPLE)
    check = Check(name="@SUM(A1)", status="not_evaluated", message="no value " * 30)
    more = {"verdict": Verdict(status="not_evaluated", checks=[check]), "provisional": True}
    return result.model_copy(update=more | {"custom": {"text": "-2+3", "big": 1e300}}), signal
