"""What holds for every reader, on one trace written as each data system lays it out."""

import contextlib
import io
import struct
import zipfile
from datetime import datetime
from itertools import pairwise

import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.io import netcdf_file

from chromd.engine.errors import InputError
from chromd.engine.formats.reading import read_file

COUNTS = [3, 5, -7, 40_000, 2_000_000, 1_999_990, 1_999_985, 12, 14, 16, 18, 21, -100, 1234]
VALUES = [count / 4 for count in COUNTS]
TIME_MIN = [index / 100 for index in range(len(COUNTS))]
ROWS = list(zip(TIME_MIN, VALUES, strict=True))
INJECTED = datetime.fromisoformat("2021-09-30T17:21:19")


def first_differences():
    words = [
        struct.pack(">h", now - last)
        if abs(now - last) < 2**15
        else struct.pack(">hi", -32768, now)
        for last, now in pairwise([0, *COUNTS])
    ]
    return b"".join(
        [b"\x10\x05", *words[:5], b"\x10", bytes([len(words) - 5]), *words[5:], b"\0\0"]
    )


def second_differences():
    body, step = b"", 0
    for last, now in pairwise([0, *COUNTS]):
        if abs(now - last - step) < 2**15 - 1:
            body, step = body + struct.pack(">h", now - last - step), now - last
        else:
            body, step = body + b"\x7f\xff" + now.to_bytes(6, signed=True), 0
    return body


def channel(version, body, name="UV 1"):
    wide = version > 99
    head = bytearray(6144 if wide else 1024)
    head[: 3 + wide] = bytes([2 + wide]) + str(version).encode()
    places = (858, 2391, 4172, 4213) if wide else (24, 178, 580, 596)
    for at, text in zip(places, ("mix", "30-Sep-21, 17:21:19", "µV", name), strict=True):
        raw = bytes([len(text)]) + text.encode("utf-16-le" if wide else "latin-1")
        head[at : at + len(raw)] = raw
    struct.pack_into(">i", head, 264, len(head) // 512 + 1)
    steps = len(COUNTS) - 1 + (version == 81)
    struct.pack_into(">ii" if version in (30, 130) else ">ff", head, 282, 0, 7800)
    struct.pack_into(">HH", head, 4122 if wide else 530, 7800, steps * 1000)
    struct.pack_into(">dd", head, 4724 if wide else 636, 0, 0.25)
    return bytes(head) + body


def archive(parts):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as file:
        for name, data in parts.items():
            file.writestr(name, data)
    return buffer.getvalue()


def dx(data):
    manifest = f"""<ACMD xmlns="urn:x"><InjectionInfo><SampleName>mix</SampleName>
    <RunDateTime>{INJECTED.isoformat()}</RunDateTime><Signals><Signal><Encoding>R/Signal179</Encoding>
    <TraceId>a</TraceId><Description>UV 1</Description><NumberOfValues>14</NumberOfValues>
    </Signal></Signals></InjectionInfo></ACMD>"""
    return archive({"injection.acmd": manifest, "a.CH": data})


def andi():
    buffer = io.BytesIO()
    with netcdf_file(buffer, "w") as file:
        file.detector_name, file.detector_unit = "UV 1", "µV".encode("latin-1")
        file.retention_unit, file.sample_name = "Time in Minutes", "mix"
        file.injection_date_time_stamp = "20210930172119"
        file.createDimension("point_number", len(VALUES))
        file.createVariable("ordinate_values", "f", ("point_number",))[:] = VALUES
        file.createVariable("raw_data_retention", "f", ("point_number",))[:] = TIME_MIN
        file.flush()
        return buffer.getvalue()


def xlsx():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in [["Run 7"], [], ["Time (min)", "UV 1 (µV)"], *ROWS]:
        book.active.append(row)
    book.save(buffer)
    return buffer.getvalue()


def text(head, rows, end="\r\n", encoding="latin-1"):
    return "".join(line + end for line in [*head.splitlines(), *rows]).encode(encoding)


def shimadzu(separator):
    head = """[Header]\nApplication Name|LabSolutions\n\n[Sample Information]\nSample Name|mix
Acquired|30/09/2021 17:21:19\n\n[LC Chromatogram(UV 1)]\n# of Points|14\nIntensity Units|µV
Intensity Multiplier|0.25\nR.Time (min)|Intensity"""
    rows = [f"{time:.5f}|{count}" for time, count in zip(TIME_MIN, COUNTS, strict=True)]
    return text(head, rows).replace(b"|", separator)


def chromeleon():
    head = """File Path\tx\nChannel\tUV 1\n\nInjection\tmix\nInjection Date\t30.09.2021
Injection Time\t17:21:19\nData Points\t14\n\nChromatogram Data:\nTime (min)\tStep (s)\tValue (µV)"""
    swap = str.maketrans(".,", ",.")
    rows = [f"{t:.6f}\t{'0.6' if t else 'n.a.'}\t{v:,.6f}" for t, v in ROWS]
    rows = [row.translate(swap).replace("n,a,", "n.a.") for row in rows]
    return text(head, rows, encoding="utf-8-sig")


def waters(across):
    fields = {"SampleName": "mix", "Channel": "UV 1", "Date Acquired": "9/30/2021 5:21:19 PM CEST"}
    table = [fields, fields.values()] if across else fields.items()
    head = "\n".join("\t".join(f'"{cell}"' for cell in row) for row in table)
    return text(head, [f"{t}\t{v}" for t, v in ROWS], end="\r")


def ezchrom():
    head = """Version:\t3\nMaxchannels:\t1\nSample ID:\tmix
Acquisition Date and Time:\t9/30/2021 5:21:19 PM\nSampling Rate:\t1,666666667\tHz
Total Data Points:\t14\tPts.\nY Axis Title:\tµV\nY Axis Multiplier:\t0,25"""
    return text(head, map(str, COUNTS))


DOUBLES = np.array(COUNTS, "<f8").tobytes()
FILES = {
    "ch30": channel(30, first_differences()),
    "ch81": channel(81, second_differences()),
    "ch130": channel(130, first_differences()),
    "ch179": channel(179, DOUBLES),
    "ch179-single": channel(179, np.array(COUNTS, "<f4").tobytes()),
    "ch181": channel(181, second_differences() + b"\0\0"),
    "dx": dx(channel(179, DOUBLES)),
    "andi": andi(),
    "xlsx": xlsx(),
    "shimadzu-tab": shimadzu(b"\t"),
    "shimadzu-comma": shimadzu(b","),
    "shimadzu-padded": shimadzu(b"\t").replace(b"\r", b" \r").replace(b"y M", b"y\xa0M"),
    "chromeleon": chromeleon(),
    "waters-across": waters(across=True),
    "waters-down": waters(across=False),
    "ezchrom": ezchrom(),
    "chemstation": text("", [f"{t:.13f},{v:.13f}" for t, v in ROWS], encoding="utf-16"),
}
# These state no count, so a cut between two rows leaves a valid file.
UNCOUNTED = ("waters-across", "waters-down", "chemstation")


def read(folder, data):
    path = folder / "run.csv"
    path.write_bytes(data)
    return read_file(path)


@pytest.mark.parametrize("kind", FILES)
def test_a_file_reads_by_its_content(tmp_path, kind):
    contents = read(tmp_path, FILES[kind])
    [signal] = contents.signals
    assert signal.values.tolist() == VALUES
    assert signal.time_min == pytest.approx(TIME_MIN, rel=1e-6)
    assert signal.name == {"ezchrom": "0", "chemstation": "signal"}.get(kind, "UV 1")
    assert signal.unit == ("" if kind in UNCOUNTED else "µV")
    assert contents.warnings == []
    known = kind not in ("xlsx", "chemstation")
    assert (contents.sample_name, contents.injected) == (
        ("mix", INJECTED) if known else (None, None)
    )


@pytest.mark.parametrize("kind", FILES)
def test_a_cut_never_gives_another_trace(tmp_path, kind):
    data = FILES[kind]
    for size in [*range(0, len(data), 97), *range(max(len(data) - 700, 0), len(data))]:
        try:
            values = read(tmp_path, data[:size]).signals[0].values.tolist()
        except InputError:
            continue
        assert values == (VALUES[: len(values)] if kind in UNCOUNTED else VALUES), size


@pytest.mark.parametrize("kind", FILES)
@settings(
    max_examples=60,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(changes=st.lists(st.tuples(st.integers(0, 2**16), st.integers(0, 255)), max_size=8))
def test_damage_raises_nothing_but_an_input_error(tmp_path, kind, changes):
    data = bytearray(FILES[kind])
    for at, byte in changes:
        data[at % len(data)] = byte
    with contextlib.suppress(InputError):
        assert read(tmp_path, data).signals


@pytest.mark.parametrize(
    "bomb", [dx(bytes(2**25)), archive({"xl/workbook.xml": bytes(2**25)})], ids=["dx", "xlsx"]
)
def test_an_archive_that_unpacks_too_far_is_refused(tmp_path, bomb):
    with pytest.raises(InputError, match="100 times its size"):
        read(tmp_path, bomb)


def test_a_folder_gives_its_channels_by_name_or_fails_whole(tmp_path):
    folder = tmp_path / "001.D"
    folder.mkdir()
    with pytest.raises(InputError, match=r"holds no \.ch file"):
        read_file(folder)
    (folder / "TCD2B.CH").write_bytes(channel(179, DOUBLES, name=""))
    (folder / "dad1A.ch").write_bytes(FILES["ch30"])
    assert [signal.name for signal in read_file(folder).signals] == ["UV 1", "TCD2B"]
    (folder / "TCD2B.CH").write_bytes(FILES["ch179"][:-8])
    with pytest.raises(InputError, match=r"001\.D: TCD2B\.CH: .* cut short"):
        read_file(folder)


def test_a_diode_array_from_empower_has_a_signal_for_each_wavelength(tmp_path):
    data = b'"SampleName"\t"mix"\r\nWavelength\t210.5\t254.1\r\nTime\r\n0\t1\t2\r\n0.5\t3\t4\r\n'
    signals = read(tmp_path, data).signals
    assert {s.name: s.values.tolist() for s in signals} == {"210.5": [1, 3], "254.1": [2, 4]}


def test_a_date_that_may_be_either_of_two_is_not_guessed(tmp_path):
    assert read(tmp_path, FILES["shimadzu-tab"].replace(b"30/09", b"02/09")).injected is None
