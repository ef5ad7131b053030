"""Changing one run's integration keys."""

import tomllib
from pathlib import Path

import pytest

from chromd.daemon.operations.revising import _with_integration
from chromd.daemon.store.methods import MethodText
from chromd.engine.integration.settings import IntegrationSettings
from support.web import api_for, with_assay

OFF = {"time_min": 1.0, "event": "integration", "value": "off"}
METHODS = [
    "[integration]\nheight_reject = 2.0 # kept apart\n",
    "integration = { height_reject = 2.0 }\n",
    "integration.height_reject = 2.0\nsignals.a.integration.height_reject = 3.0\n",
    "integration.height_reject = 2.0\nsignals = { a = { integration = { area_reject = 1.0 } } }\n",
    "[integration]\nheight_reject = 2.0\n[[signals.a.integration.events]]\n"
    'time_min = 2.0\nevent = "baseline_now"\n',
]


@pytest.mark.parametrize("text", METHODS)
def test_a_cleared_key_is_automatic_for_its_signal_alone(text):
    change = IntegrationSettings(height_reject=None, shoulders="drop", events=[OFF])
    edited = _with_integration(MethodText("m", Path("/m.toml"), text), {"a": change}, ["a", "b"])
    a, b = map(edited.parse().integration_for, "ab")
    assert (a.height_reject, a.shoulders, a.events) == (None, "drop", change.events)
    assert (b.height_reject, b.shoulders, b.events) == (2.0, "off", ())
    assert tomllib.loads(edited.text)["signals"]["a"]["integration"]["events"] == [OFF]


async def test_the_integration_of_each_revision_tells_what_is_automatic(lab):
    lab.watch()
    async with api_for(with_assay(lab)) as (_, api):
        change = {"expected_revision": 1, "reason": "noise"}
        for signal, status in (("ultraviolet", 400), ("uv", 200)):
            body = change | {"integration": {signal: {"height_reject": 5}}}
            answer = await api.post("/runs/hplc-000005/revisions", json=body)
            assert answer.status_code == status, answer.text
        for revision, reject in ((1, None), (2, 5)):
            shown = (await api.get(f"/runs/hplc-000005/integration?revision={revision}")).json()
            assert shown["signals"]["uv"]["height_reject"] == reject
    takes = [shown["event_values"][event] for event in ("integration", "peak_width", "split_peak")]
    assert takes == [["on", "off"], "number", None]
