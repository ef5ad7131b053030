from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chromd.daemon.lims.worklist import read_worklist
from chromd.engine import InputError
from chromd.engine.sample import Sample
from support.worklists import EXAMPLES, sample, sequence, worklist

EXAMPLE = (EXAMPLES / "worklist.xml").read_text(encoding="utf-8")


def line_of(more):
    return read_worklist(worklist(sequence(sample(more=more))), "w.xml").orders[0].lines[0]


def variable(name, value, units=""):
    inner = f'<userDefVariable units="{units}"><name>{name}</name><value>{value}</value>'
    return f"<userDefVariables>{inner}</userDefVariable></userDefVariables>"


def factors(*values):
    return f"<Multipliers>{''.join(f'<Multiplier>{v}</Multiplier>' for v in values)}</Multipliers>"


def test_the_example_gives_every_field():
    (order,) = read_worklist(EXAMPLE.encode(), "w.xml").orders
    standard, cola = order.lines
    assert (order.name, order.instrument) == ("Soft drinks", "hplc")
    assert (standard.sample.type, standard.sample.level, standard.line) == ("standard", 1, 15)
    assert cola.replicates == 2
    assert cola.sample == Sample(
        name="Café cola, lot 4471",
        lims_id="00931",
        vial="5",
        amount=10.25,
        multipliers=(5,),
        divisors=(0.98,),
        custom={
            "product_code": "COLA-330",
            "submitter": "Filling line 2",
            "lims_sample_id": "2",
            "amount_unit": "g",
            "pH": 2.5,
            "result_id.caffeine": "R-55012",
            "sequence_lims_id": "WL-0207",
        },
    )


@pytest.mark.parametrize(
    ("declared", "codec", "word"),
    [
        ("UTF-8", "utf-8-sig", "Café"),
        ("UTF-16", "utf-16", "Café"),
        ("UTF-16", "utf-16-be", "Café"),
        ("UTF-32", "utf-32", "Café"),
        ("utf-16", "utf-8", "Café"),
        ("windows-1252", "cp1252", "Café €"),
        ("Shift_JIS", "cp932", "試料①"),
        ("EUC-JP", "euc_jp", "試料"),
    ],
)
def test_any_declared_encoding_is_read(declared, codec, word):
    data = EXAMPLE.replace("UTF-8", declared).replace("Café", word).encode(codec)
    assert read_worklist(data, "w.xml").orders[0].lines[1].sample.name == f"{word} cola, lot 4471"


@pytest.mark.parametrize(
    ("more", "field", "value"),
    [
        ("<sampleType>SMP</sampleType><analyekAs> Blank </analyekAs>", "type", "blank"),
        ("<sampleType>QC</sampleType>", "type", "qc"),
        ("<Devisors><Devisor>23.4</Devisor></Devisors>", "divisors", (23.4,)),
        (factors("1.234"), "multipliers", (1.234,)),
        (factors("1,234", "2,5"), "multipliers", (1.234, 2.5)),
        ("<VIAL_NUMBER>07</VIAL_NUMBER>", "vial", "7"),
        (variable("Injection volume", "0.02", "mL"), "volume_ul", 20),
        ('<injectionVolume units="µL">5</injectionVolume>', "volume_ul", 5),
        (variable("ISTD amount", "3"), "istd_amount", 3),
        (variable("lot", "<![CDATA[&x;]]>&amp;&#233;"), "custom", {"lot": "&x;&é"}),
        (variable("lot", "007"), "custom", {"lot": "007"}),
        (variable("blank", "0"), "custom", {"blank": 0}),
    ],
)
def test_spellings_and_notations(more, field, value):
    assert getattr(line_of(more).sample, field) == value


def test_loose_samples_make_a_sequence_for_each_instrument_and_inherit_the_method():
    own = "<CDSIstrument>b</CDSIstrument><CDSMethod> m\\own.toml </CDSMethod>"
    head = "<CDSMethod>usual\n</CDSMethod><CDSInstrument>a</CDSInstrument>"
    data = worklist(head, "<samples>", sample("1"), sample("2", own), sample("3"), "</samples>")
    found = [
        (order.name, order.instrument, [(line.sample.name, line.method) for line in order.lines])
        for order in read_worklist(data, "monday.xml").orders
    ]
    assert found == [
        ("monday", "a", [("1", "usual.toml"), ("3", "usual.toml")]),
        ("monday", "b", [("2", "m/own.toml")]),
    ]


def test_what_is_not_heeded_is_said_once():
    more = '<calibration type="average" level="1"/>'
    data = worklist(sequence(sample("a", more), sample("b", more), more="<Priority>1</Priority>"))
    assert [w[:16] for w in read_worklist(data, "w.xml").warnings] == [
        "line 2: priority",
        "line 3: the meth",
    ]


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("<Multiplyers/>", "did you mean 'Multipliers'"),
        ("<Multipliers>5</Multipliers>", "not text such as '5'"),
        ("<Name>b</Name>", "stands twice"),
        (factors("1,234"), "may be 1.234 or 1234"),
        (factors(""), "needs a number above 0"),
        (factors("NaN"), "not a number"),
        ("<numberOfInj>0</numberOfInj>", "replicates: should be greater"),
        ("<analyzeAs>Calibration</analyzeAs>", "needs its level"),
        ("<analyzeAs>spike</analyzeAs>", "'spike' is unknown"),
        ("<vial>1</vial>" + variable("vial", 2), "given twice"),
        ('<injectionVolume units="g">5</injectionVolume>', "unknown unit"),
        ("<Description>R&D</Description>", "not well-formed"),
        ("<a>" * 40, "32 levels"),
        ("<a/>" * 100_000, "100000 elements"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_sample_is_refused_with_its_line(more, message):
    with pytest.raises(InputError, match=f"^w.xml: line 3: .*{message}"):
        line_of(more)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "line 1: not well-formed"),
        (b"\n\n<limsData>\n<", "line 4: not well-formed"),
        (b"<html/>", "not a worklist"),
        (worklist(), "needs samples"),
        (worklist(sequence()), "has no samples"),
        (worklist(sequence('<sample status="Accepted"/>')), "only one underTest"),
        (
            worklist(sequence(*(sample(n, f"<CDSInstrument>{n}</CDSInstrument>") for n in "ab"))),
            "line 4: .*runs on 'a', not 'b'",
        ),
        (b'<!DOCTYPE limsData [<!ENTITY a "b">]><limsData/>', "entities are not read"),
        (b"<!DOCTYPE a [" + b"<!ATTLIST a b CDATA 'c'>" * 201 + b"]><a/>", "200 declared"),
        (EXAMPLE.encode("cp1252"), "line 26: not utf-8"),
        (EXAMPLE.replace("UTF-8", "latin1").encode(), "holds UTF-8"),
        (EXAMPLE.replace("UTF-8", "hex").encode(), "unknown encoding"),
        (EXAMPLE.replace("R-55012", "R&ndash;1").encode(), "line 44: unknown entity &ndash;"),
        (b" " * (2**21 + 1), "2 MiB"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_bad_file_is_refused(data, message):
    with pytest.raises(InputError, match=f"^w.xml: .*{message}"):
        read_worklist(data, "w.xml")


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.integers(0, len(EXAMPLE)), st.integers(0, 40), st.text('<>/&"= 0,.-aé\n', max_size=4))
def test_a_damaged_file_is_read_or_refused_and_never_crashes(at, cut, put):
    with suppress(InputError):
        read = read_worklist((EXAMPLE[:at] + put + EXAMPLE[at + cut :]).encode(), "w.xml")
        assert all(order.lines for order in read.orders)
