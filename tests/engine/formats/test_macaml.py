import tomllib

import pytest

from chromd.engine.errors import InputError
from chromd.engine.formats.macaml import parse_macaml, read_macaml
from chromd.engine.method import load_method
from support.corpus import CASES, FORMATS, needs_corpus


def table(name, *rows):
    cell = "<Parameter><Name>{}</Name><Value>{}</Value></Parameter>".format
    body = "".join(f"<Row>{''.join(map(cell, ('Event', 'Value', 'Time'), r))}</Row>" for r in rows)
    return f"<Table><Name>{name}</Name>{body}</Table>"


def document(*tables):
    inside = f"<ID>ID_INTEGRATION_SECTION</ID><Section>{''.join(tables)}</Section>"
    return f'<ACAML xmlns="urn:x"><Section>{inside}</Section></ACAML>'


def width(name, value):
    return table(name, ("Initial Peak Width", value, "Initial"))


@needs_corpus
def test_a_real_file_gives_its_known_translation():
    expected = tomllib.loads((CASES / "cs-lc-zhulong-sm/method.toml").read_text())
    assert read_macaml(FORMATS / "report_da.macaml") == expected


def test_it_loads_as_a_method_directly(tmp_path):
    (tmp_path / "da.macaml").write_text(document(width("Event", "0.04")), "utf-8-sig")
    assert load_method(tmp_path / "da.macaml").integration.peak_width_min == 0.04


def test_timed_events_carry_over_or_are_warned_of(caplog):
    rows = [("Integration", "OFF", "0"), ("Baseline Now", "0.000", "1,5"), ("Rain", "ON", "2")]
    rows += [("Negative Peak ON", "", "3"), ("Area Reject", "0", "4")]
    text = document(width("Event_FID", "0.04"), table("Event_FID", *rows))
    assert parse_macaml(text, "m")["integration"] == {
        "technique": "gc",
        "peak_width_min": 0.04,
        "events": [
            {"time_min": 0, "event": "integration", "value": "off"},
            {"time_min": 1.5, "event": "baseline_now"},
            {"time_min": 3, "event": "negative_peak", "value": "on"},
            {"time_min": 4, "event": "area_reject", "value": 0},
        ],
    }
    assert "'Rain ON 2' has no counterpart" in caplog.text


def test_the_closest_table_is_a_signals_own_and_none_is_guessed():
    text = document(width("Event", "1"), width("Event_DAD", "2"), width("Event_DAD1B", "3"))
    methods = [parse_macaml(text, "m", name) for name in ("VWD1A", "DAD1A", "DAD1 B, Sig=254")]
    assert [method["integration"]["peak_width_min"] for method in methods] == [1, 2, 3]
    with pytest.raises(InputError, match="separate events for DAD, DAD1B"):
        parse_macaml(text, "m")


@pytest.mark.parametrize(
    "text", ['<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "<ACAML><Sec", "<a/>"]
)
def test_other_xml_is_refused(text):
    with pytest.raises(InputError, match=r"^m: "):
        parse_macaml(text, "m")
