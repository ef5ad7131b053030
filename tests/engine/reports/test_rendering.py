import base64
import csv
import io
import re
from html import unescape

import pytest
from openpyxl import load_workbook
from pypdf import PdfReader

from chromd.engine.electrophoresis.records import FittedMarker, Migration, MigrationCurve
from chromd.engine.errors import InputError
from chromd.engine.reports import (
    KINDS,
    calibration_report_of,
    injection_report_of,
    sequence_report_of,
)
from chromd.engine.reports.document import Table, column
from chromd.engine.reports.dossier import Dossier, LogEntry, Signature
from chromd.engine.reports.injection import injection_document
from chromd.engine.reports.rendering import render
from chromd.engine.result import Result
from support.assay import assay_results, signals_of
from support.crowded import NAMES, crowded
from support.electropherograms import evaluated, method_with
from support.reports import rows_of, text_of

BARE = Result(engine_version="1", warnings=[], signals=[])


@pytest.mark.parametrize("kind", KINDS)
def test_every_format_tells_the_same_story(kind):
    result = assay_results()[-1]
    text = text_of(injection_report_of(result, signals_of(7), kind), kind)
    assert "Verdict: Fail. 1 of 2 checks passed; the limits call for a stop" in text
    for fact in ("Cola, lot 4471", "L-0931", "5C3A9F01", "per_can_mg", result.calibration.digest):
        assert fact in text
    # 20.1 mg/L in the vial, diluted five times.
    amount = re.search(r"caffeine 2.6\d* 2.\d+ [\d.]+ [\d.]+ ([\d.]+) mg/L", text)
    assert float(amount[1]) == pytest.approx(100.5, rel=0.002)


@pytest.mark.parametrize("kind", KINDS)
def test_a_result_with_nothing_in_it_and_an_empty_sequence_have_reports(kind):
    assert "Unnamed run" in text_of(injection_report_of(BARE, [], kind), kind)
    assert "0 injections" in text_of(sequence_report_of([], kind), kind)
    blank = injection_report_of(assay_results()[0], signals_of(1), kind)
    assert "No peaks were found in uv." in text_of(blank, kind)


def test_html_needs_no_other_file_and_its_chromatogram_names_the_compounds():
    page = injection_report_of(assay_results()[-1], signals_of(7), "html").decode()
    sources = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert [source[:19] for source in sources] == ["data:image/svg+xml;"] * 3
    chromatogram, curve, _ = (base64.b64decode(s.split(",")[1]).decode() for s in sources)
    assert ">caffeine<" in chromatogram
    assert ">pressure<" in chromatogram
    assert "95 % confidence band" in curve


def test_pdf_pages_are_counted_and_long_tables_repeat_their_headings():
    result, signal = crowded()
    pdf = PdfReader(io.BytesIO(injection_report_of(result, [signal], "pdf")))
    pages = [" ".join(page.extract_text().split()) for page in pdf.pages]
    for number, page in enumerate(pages, 1):
        assert re.search(rf"Page {number} of\s*{len(pages)}\b", page)
    with_peaks = [page for page in pages if " BB " in page]
    assert len(with_peaks) > 2
    assert all("Symm." in page for page in with_peaks)
    whole = " ".join(pages)
    assert whole.count(" BB ") == 200
    assert all(name in whole for name in [*NAMES[:3], "[U+5496][U+5561][U+56E0]"])


def test_users_text_stays_text_in_html():
    page = injection_report_of(crowded()[0], [], "html").decode()
    assert "<b>" not in page
    assert "\u202e" not in page
    assert all(name in unescape(page) for name in NAMES)


def test_spreadsheets_hold_unrounded_numbers_and_no_formula():
    result = crowded()[0]
    areas = [peak.area for peak in result.signals[0].peaks]
    book = load_workbook(io.BytesIO(injection_report_of(result, [], "xlsx")))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} == {"n", "s"}
    assert NAMES[1] in [cell.value for cell in cells]
    assert [cell.value for cell in book["Peaks"]["F"][3:203]] == pytest.approx(areas, rel=1e-15)

    text = injection_report_of(result, [], "csv").decode("utf-8-sig")
    fields = {field for row in csv.reader(io.StringIO(text)) for field in row}
    assert fields >= set(map(repr, areas))
    assert {f"'{NAMES[1]}", "'-2+3", "'@SUM(A1)"} <= fields
    assert not any(re.match(r"[=+@]", field) for field in fields)


def test_a_sequence_has_statistics_of_each_lines_replicates_and_an_annex_for_each_run():
    results = assay_results()
    rows = rows_of(sequence_report_of([*results, *results[-3:-1]], "csv"))
    first, second = (row[2:6] for row in rows if row[:2] == ["caffeine", "Amount (mg/L)"])
    assert list(map(float, first)) == pytest.approx([3, 100, 0.5, 0.5], rel=0.05)
    assert second[0] == "2"
    assert sum(row[:1] == ["Injection report"] for row in rows) == 9
    assert ["Verdicts: 1 fail, 7 pass, 1 without limits"] in rows


def test_a_repeated_injection_takes_the_place_of_the_first_in_the_statistics():
    first, second, third = assay_results()[-3:]
    rows = rows_of(sequence_report_of([first, second, second, third], "csv"))
    assert ["Cola, lot 4471: injections 1, 3, 4"] in rows


def test_a_text_longer_than_a_page_is_set_whole():
    long = "word " * 6000
    dossier = Dossier(
        BARE.model_copy(update={"custom": {"a": long}}), logbook=[LogEntry("", "info", long)]
    )
    assert text_of(render(injection_document(dossier), "pdf"), "pdf").count("word") == 12_000


def test_a_calibration_report_has_the_points_and_the_runs_that_gave_them():
    results = assay_results()
    rows = rows_of(calibration_report_of(results[-1], "csv"))
    assert ["Standard runs", ", ".join(result.run.id for result in results[1:4])] in rows
    # A Gaussian 5 mAU high for each mg/L, with a sigma of 1.8 s.
    slope = [float(row[1]) for row in rows if row[:1] == ["b"]][-1]
    assert slope == pytest.approx(5 * 1.8 * 2.5066, rel=0.002)
    with pytest.raises(InputError, match="used no calibration"):
        calibration_report_of(BARE, "csv")


def test_signatures_and_provisional_amounts_show_only_where_there_are_any():
    result = assay_results()[-1]
    plain = text_of(injection_report_of(result, [], "csv"), "csv")
    assert "Signatures" not in plain
    assert "Provisional" not in plain
    signature = Signature("reviewer", "2026-03-02T13:00:00+01:00", "approved", 1)
    dossier = Dossier(result.model_copy(update={"provisional": True}), signatures=[signature])
    text = text_of(render(injection_document(dossier), "csv"), "csv")
    assert "reviewer 2026-03-02 12:00:00 approved 1" in text
    assert "Provisional" in text


def test_electrophoresis_has_its_figures_and_its_line():
    result = assay_results()[-1]
    signal, migration = result.signals[0], Migration(apparent_mobility=3.2e-4, base_pairs=310)
    marker = FittedMarker(compound="ladder", time_min=2, value=300, fitted=301)
    line = MigrationCurve(quantity="base_pairs", slope=1, intercept=0, r=1, markers=[marker])
    peaks = [signal.peaks[0].model_copy(update={"migration": migration})]
    signals = [signal.model_copy(update={"peaks": peaks, "migration_curve": line})]
    page = injection_report_of(result.model_copy(update={"signals": signals}), [], "html")
    assert "theobromine 0.00032000 310.00" in text_of(page, "html")
    assert "ladder 2.000 300.00 301.00" in text_of(page, "html")


@pytest.mark.parametrize(
    ("corrected", "heading"), [(False, "Area (mAU·s)"), (True, "Corrected area (mAU)")]
)
def test_areas_are_headed_as_what_they_are(corrected, heading):
    result = evaluated(method_with({"a": 2}, use_corrected_areas=corrected), [2, 8])
    text = text_of(injection_report_of(result, [], "csv"), "csv")
    assert text.count(heading) == 2
    assert ("mAU·s" in text) is not corrected


def test_a_wide_table_is_split_and_each_part_keeps_the_keys():
    columns = [column(f"compound{n}", [10**9]) for n in range(40)]
    parts = Table("", [column("Sample", ["a"]), *columns]).parts
    assert len(parts) > 1
    assert {part.columns[0].heading for part in parts} == {"Sample"}
    assert [each for part in parts for each in part.columns[1:]] == columns


def test_a_lab_replaces_templates_one_by_one(tmp_path):
    (tmp_path / "letterhead.html").write_text("<p>Water lab: {{ report.subject }}</p>")
    (tmp_path / "section-peaks.html").write_text("")
    text = text_of(injection_report_of(assay_results()[0], [], "html", tmp_path), "html")
    assert "Water lab: Water" in text
    assert "No peaks" not in text
    assert "System suitability" in text


@pytest.mark.parametrize(
    ("template", "complaint"),
    [
        (b"\n{% if %}", r"footer.html, line 2: Expected an expression"),
        (b"{{ report.nothing }}", r"footer.html, line 1: .*nothing"),
        (b"{{ report.__class__ }}", r"footer.html, line 1: .*unsafe"),
        (b"{% include '../other' %}", r"there is no '../other'"),
        (b"\xff", "not in UTF-8"),
    ],
)
def test_a_faulty_template_is_named(tmp_path, template, complaint):
    (tmp_path / "footer.html").write_bytes(template)
    with pytest.raises(InputError, match=complaint):
        injection_report_of(BARE, [], "html", tmp_path)


def test_a_missing_folder_or_unknown_kind_is_refused(tmp_path):
    with pytest.raises(InputError, match="is not a folder"):
        injection_report_of(BARE, [], "html", tmp_path / "none")
    with pytest.raises(InputError, match="choose from html, pdf"):
        injection_report_of(BARE, [], "docx")


def test_a_byte_order_mark_does_not_spoil_a_style_sheets_first_rule(tmp_path):
    (tmp_path / "lab.css").write_text("h1 { color: green }", encoding="utf-8-sig")
    assert b"\nh1 { color: green }" in injection_report_of(BARE, [], "html", tmp_path)


def test_many_signals_take_several_pictures_even_where_traces_are_missing():
    result = assay_results()[0]
    signals = [result.signals[0].model_copy(update={"name": name}) for name in ("a", "b", "uv")]
    page = injection_report_of(
        result.model_copy(update={"signals": signals}), signals_of(1), "html"
    )
    assert re.findall(rb'alt="Chromatogram of ([^"]*)"', page) == [b"a, b", b"uv"]
