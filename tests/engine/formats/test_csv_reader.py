import codecs

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from chromd.engine.errors import InputError
from chromd.engine.formats import grid
from chromd.engine.formats.csv_reader import read_csv
from chromd.engine.tables import delimited

PLAIN = "time_min,fid\n0,1.5\n0.01,-2.25\n0.02,1234.5\n"
BODY = PLAIN.partition("\n")[2]
TIMES, VALUES = [0, 0.01, 0.02], [1.5, -2.25, 1234.5]
GERMAN = PLAIN.replace(",", ";").replace(".", ",")


def read(text, time_unit=None):
    return read_csv(text.encode() if isinstance(text, str) else text, time_unit)


SAME_TABLE = {
    "plain": PLAIN,
    "utf-8 mark": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + PLAIN.encode("utf-16-be"),
    "utf-16 unmarked": PLAIN.encode("utf-16-le"),
    "utf-32": PLAIN.encode("utf-32"),
    "windows lines": PLAIN.replace("\n", "\r\n"),
    "old mac lines": PLAIN.replace("\n", "\r"),
    "no last line end": PLAIN.rstrip(),
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", "|"),
    "spaces": PLAIN.replace(",", "   "),
    "padding": PLAIN.replace(",", " , "),
    "decimal commas": GERMAN,
    "decimal commas between spaces": GERMAN.replace(";", " "),
    "quoted decimal commas": 'time_min,fid\n0,"1,5"\n"0,01","-2,25"\n"0,02","1234,5"\n',
    "declared separator": "sep=;\n" + GERMAN,
    "thousands comma": PLAIN.replace("1234.5", '"1,234.5"'),
    "thousands point": GERMAN.replace("1234", "1.234"),
    "thousands space": GERMAN.replace("1234", "1\u202f234"),
    "thousands apostrophe": PLAIN.replace("1234", "1'234"),
    "exponent": PLAIN.replace("1234.5", "+1.2345E+03"),
    "typographic minus": PLAIN.replace("-", "−"),
    "titles": "Run 7, column B; 2024\nRun time,10\nRange,0,10\n\n" + PLAIN,
    "setting above the headings": "Run time,10\n" + PLAIN,
    "empty rows": PLAIN.replace("\n", "\n\n,\n"),
    "empty last column": PLAIN.replace("\n", ",\n"),
    "empty first column": "".join(f",{line}\n" for line in PLAIN.split()),
    "row numbers": ",time_min,fid\n0,0,1.5\n1,0.01,-2.25\n2,0.02,1234.5\n",
    "named row numbers": "No.,min,fid\n1,0,1.5\n2,0.01,-2.25\n3,0.02,1234.5\n",
    "time step": "Time (min),Step (s),fid\n0,n.a.,1.5\n0.01,0.6,-2.25\n0.02,0.6,1234.5\n",
    "time last": "fid,time_min\n1.5,0\n-2.25,0.01\n1234.5,0.02\n",
    "comments": "# " + PLAIN.replace("0.01", "# valve\n0.01"),
    "numpy": "# " + PLAIN.replace(",", " "),
    "repeated headings": PLAIN.replace("0.01", "time_min,fid\n0.01"),
    "seconds": "Time (s),fid\n0,1.5\n0.6,-2.25\n1.2,1234.5\n",
    "milliseconds": "elapsedMs,fid\n0,1.5\n600,-2.25\n1200,1234.5\n",
    "unit alone": "Minutes,fid\n" + BODY,
    "row of units": "Zeit,fid\ns,mV\n0,1.5\n0.6,-2.25\n1.2,1234.5\n",
}


@pytest.mark.parametrize("text", SAME_TABLE.values(), ids=SAME_TABLE)
def test_a_table_reads_the_same_however_it_is_saved(text):
    contents = read(text)
    [signal] = contents.signals
    assert (signal.name, signal.values.tolist(), contents.warnings) == ("fid", VALUES, [])
    assert signal.time_min.tolist() == pytest.approx(TIMES, rel=1e-15)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (BODY, "taken as minutes"),
        ("time,fid\n" + BODY, "taken as minutes"),
        ((",220.00000\n" + BODY).encode("utf-16"), "taken as minutes"),
        (PLAIN + "End of data\nTotal,1233.75\n", "from line 5 on"),
        (PLAIN.replace("fid", "fid,note").replace("1.5", '1.5,"two\nlines"'), "'note' holds no"),
        (PLAIN.replace("fid", "fid (µV)").encode("cp1252"), "Windows-1252"),
    ],
)
def test_what_is_assumed_or_left_out_is_a_warning(text, warning):
    contents = read(text)
    [signal], [found] = contents.signals, contents.warnings
    assert (signal.time_min.tolist(), signal.values.tolist()) == (TIMES, VALUES)
    assert warning in found


def fixed_rows(form):
    return "time_min,fid\n" + "".join(f"{i},{1000 + i / 4:{form}}\n" for i in range(1, 21))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("time_min,fid\n", "no row of numbers"),
        ("fid\n1\n2\n", "no row of numbers"),
        (PLAIN + "0.015,1\n", "line 5: time goes back from 0.02 to 0.015"),
        (PLAIN + "\n0.02,1\n", "line 6: the time 0.02 repeats"),
        (PLAIN + "0.03", "line 5: the row is cut short"),
        (PLAIN + '0.03,"12', "line 5: a quote is not closed"),
        (fixed_rows(".3f")[:-2], "line 21: the file seems cut short"),
        (fixed_rows("g")[:-3], "line 21: the file seems cut short"),
        (PLAIN.encode("utf-16")[:-3], "line 4: the text is damaged or cut short"),
        (PLAIN + "\0\0\0", "line 5 holds zero bytes"),
        (PLAIN + ",7\n", "line 5: a value has no time"),
        (PLAIN.replace("-2.25", "OVER"), "line 3: 'OVER' in column 'fid' is not a number"),
        (PLAIN.replace("-2.25", "inf"), "line 3: 'inf'"),
        (PLAIN.replace("-2.25", "1e999"), "line 3: '1e999'"),
        (PLAIN.replace("-2.25", "1_0"), "line 3: '1_0'"),
        (PLAIN.replace("0.01", "oops"), "line 3: 'oops' is not a time"),
        (PLAIN.replace("0,1.5", "O,1.5"), "line 2: 'O' is not a time"),
        ("time_min,a,b\n,220,254\n1,2,3\n", "line 2: a value has no time"),
        (",1.5,7\n0.01,2,3\n", "line 1: a value has no time"),
        (BODY.replace("1.5", "OVER"), "line 1 is neither"),
        (PLAIN.replace("1234", "1,234"), "line 4 has more cells"),
        (PLAIN.replace(".", ","), "line 2 has more cells"),
        (GERMAN.replace("-2,25", "-2.25"), "line 3: '-2.25' does not use ','"),
        ("time_s;fid\n1;1.234\n2;987\n", "line 2: '1.234' may be 1.234 or 1234"),
        ("time,fid\n0,1\n0.5,2\n1,3\n", "may be seconds or minutes"),
        ("Time (0.1 s),fid\n" + BODY, "no known unit"),
        ("Volume (ml),uv\n" + BODY, "no known unit"),
        ("time_us,uv\n" + BODY, "no known unit"),
        ("rt_min,area,height\n1,20,3\n2,30,4\n", "peak table"),
        (PLAIN.replace("fid", "сигнал").encode("cp1251"), "line 1 is in an unknown encoding"),
        pytest.param("1," * 300_000, "line 1 is longer than", id="endless line"),
        pytest.param("1," * 3000, "more than 2000 columns", id="too wide"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("heading", "name", "unit"),
    [
        ("FID (pA)", "FID", "pA"),
        ("UV [mAU]", "UV", "mAU"),
        ("TCD / µV", "TCD", "µV"),
        ("fid_mV", "fid_mV", "mV"),
        ("UV (254 nm)", "UV (254 nm)", ""),
        ("Detector (A)", "Detector (A)", ""),
        ("FID（pA）", "FID", "pA"),
        ("uv", "uv", ""),
        ("MS", "MS", ""),
        ("T", "T", ""),
        ("254", "254", ""),
    ],
)
def test_a_heading_gives_name_and_unit(heading, name, unit):
    [signal] = read(PLAIN.replace("fid", heading)).signals
    assert (signal.name, signal.unit) == (name, unit)


def test_wavelengths_can_head_the_columns():
    assert [signal.name for signal in read(",220,254\n0,1,2\n0.01,3,4\n").signals] == ["220", "254"]


def test_a_given_time_unit_fills_in_for_the_heading_but_may_not_contradict_it():
    assert read("0,1\n30,2\n", "s").signals[0].time_min.tolist() == [0, 0.5]
    with pytest.raises(InputError, match="contradicts"):
        read(PLAIN, "s")


def test_each_signal_takes_the_times_to_its_left():
    first, second = read("time_min,uv,time_s,uv\n0,1,30,5\n1,2,90,6\n,,150,7\n").signals
    assert (first.name, first.time_min.tolist()) == ("uv", [0, 1])
    assert (second.name, second.time_min.tolist()) == ("uv_2", [0.5, 1.5, 2.5])


def test_a_missing_value_is_a_gap_but_a_slower_signal_has_none():
    contents = read("time_min,fast,slow\n0,1,5\n1,2,\n2,NaN,6\n3,4,\n4,5,7\n")
    assert [signal.gaps_min for signal in contents.signals] == [((1, 3),), ()]
    assert contents.warnings == ["fast: empty cells leave 1 gap(s), first at 1 min"]


def test_lines_are_counted_across_chunks(monkeypatch):
    monkeypatch.setattr(delimited, "CHUNK_CHARACTERS", 64)
    text = "time_min,fid\n" + "".join(f"{i},1\n" + "\n" * (i == 50) for i in range(200))
    with pytest.raises(InputError, match="line 203: time goes back"):
        read(text + "7,1\n")


def test_too_many_cells_are_refused(monkeypatch):
    monkeypatch.setattr(grid, "MOST_CELLS", 5)
    with pytest.raises(InputError, match="more than 5 cells"):
        read(PLAIN)


@given(
    st.lists(st.floats(-1e12, 1e12), min_size=1, max_size=20),
    st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    st.sampled_from(["{}", '"{}"']),
)
def test_any_numbers_read_exactly_in_any_locale(values, marks, quoting):
    separator, decimal = marks
    rows = [
        separator.join(quoting.format(repr(x).replace(".", decimal)) for x in (i / 8, value))
        for i, value in enumerate(values)
    ]
    [signal] = read("\n".join([f"time_min{separator}fid", *rows, ""])).signals
    assert signal.values.tolist() == values


@given(st.sampled_from(["", "time_min,a\n", PLAIN]), st.text('012.,;\t \n"-e#t', max_size=40))
def test_any_text_gives_signals_or_an_input_error(start, rest):
    try:
        signals = read(start + rest).signals
    except InputError:
        return
    assert signals
    assert all(s.values.size and np.isfinite(s.values).all() for s in signals)
