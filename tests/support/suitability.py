"""Chromatograms measured with a ``[suitability]`` section."""

from chromd.engine.identification.matching import identify
from chromd.engine.method import Method
from chromd.engine.processing import Blanks, measure
from chromd.engine.signals import Signal
from chromd.engine.suitability.relations import relate_peaks


def result_of(time, values, *, method=None, blanks=(), **keys):
    method = Method.model_validate({"suitability": keys, **(method or {})})
    measured = measure([Signal("uv", "mAU", time, values)], method, Blanks(noise=blanks))
    nominal = {compound.name: compound.rt_min for compound in method.compounds}
    return relate_peaks(identify(measured, method, nominal), method)


def peaks_of(time, values, **keys):
    return result_of(time, values, **keys).signals[0].peaks


def drawn(start, end, event="draw_baseline", **keys):
    """A method that lays the true baseline, zero, under a span."""
    line = {"event": event, "start_min": start, "end_min": end, "start_value": 0, "end_value": 0}
    return {"integration": {"manual_events": [line | keys]}}
