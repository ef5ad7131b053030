from pathlib import Path

import pytest

from chromd.engine import InputError, Method, Signal, process
from chromd.engine.integration.settings import ManualEvent
from chromd.engine.method import parse_method
from support.traces import gaussian, times

T = times()
SIGNALS = [Signal(name, "", T, gaussian(T, 1, 10) + gaussian(T, 2, 100)) for name in ("a", "b")]
TIMED = "[[integration.events]]\ntime_min = 1\n"
MANUAL = "[[integration.manual_events]]\nstart_min = 1\n"


def method(text):
    return parse_method(text, Path("m.toml"))


def counts(result):
    return [len(signal.peaks) for signal in result.signals]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TIMED + 'event = "baseline_hld"', "did you mean 'baseline_hold'"),
        (TIMED + 'event = "integration"', "should be one of 'on', 'off'"),
        (TIMED + 'event = "integration"\nvalue = false', "a word in quotes"),
        (TIMED + 'event = "slope_sensitivity"\nvalue = 0', "a number above 0"),
        (TIMED + 'event = "area_reject"\nvalue = "5"', "a number, 0 or more"),
        (TIMED + 'event = "area_reject"\nvalue = nan', "finite"),
        (TIMED + 'event = "baseline_now"\nvalue = 1', "should be left out"),
        (MANUAL + 'event = "draw_baseline"\nend_min = 1', "needs an end_min after"),
        (MANUAL + 'event = "split_peak"\nend_min = 2', "takes no end_min"),
        ("[signals.a.integration]\narea_rejct = 1", "did you mean 'area_reject'"),
    ],
)
def test_a_bad_event_is_refused_with_its_remedy(text, message):
    with pytest.raises(InputError, match=message):
        method(text)


def test_a_signals_own_keys_replace_the_methods_and_survive_a_round_trip():
    own = method("[integration]\nheight_reject = 20\n[signals.b.integration]\narea_reject = 1000")
    assert counts(process(SIGNALS, own)) == [1, 0]
    assert Method.model_validate(own.model_dump()).integration_for("b").height_reject == 20


def test_a_runs_manual_events_follow_the_methods_on_their_own_signal():
    split = method('[[integration.manual_events]]\nevent = "split_peak"\nstart_min = 2.02')
    delete = ManualEvent(event="delete_peak", signal="b", start_min=2.015, end_min=3)
    assert counts(process(SIGNALS, split, manual_events=[delete])) == [3, 2]


def test_a_name_that_matches_no_signal_is_warned_of():
    stray = ManualEvent(event="split_peak", signal="d", start_min=2)
    result = process(SIGNALS, method("[signals.c.integration]"), manual_events=[stray])
    assert ["match no signal" in warning for warning in result.warnings] == [True, True]
