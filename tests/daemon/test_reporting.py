from contextlib import closing

import pytest

from chromd.daemon import reporting
from chromd.daemon.store import results
from chromd.daemon.store.database import open_for_writing
from chromd.engine.integration.settings import ManualEvent
from support.assay import METHOD, assay_results, store_assay
from support.lab import Lab
from support.reports import rows_of, text_of


@pytest.fixture
def db(tmp_path):
    (tmp_path / "data").mkdir()
    with closing(open_for_writing(tmp_path / "data")) as store:
        with store.atomic():
            store_assay(store)
        yield store


def test_a_runs_report_has_its_whole_record_and_an_old_revision_says_so(db):
    result = assay_results()[-1]
    event = ManualEvent(event="delete_peak", start_min=3.1, end_min=3.3)
    by = results.Authorship("analyst", "a ghost peak")
    results.add(db, result, results.Recipe(METHOD, (event,)), by)
    new = text_of(reporting.run_report(db, result.run.id, "html"), "html")
    for fact in (
        f"Run {result.run.id}, result revision 2",
        "assay, revision 1 analyst a ghost peak",
        "delete peak all 3.1000 3.3000",
        "0.5000 0.6000 the pump did not answer",
        f"info run {result.run.id} started",
        METHOD.digest,
    ):
        assert fact in new
    assert "Superseded" not in new
    old = text_of(reporting.run_report(db, "last", "csv", revision=1), "csv")
    assert "Superseded: this is revision 1 of 2" in old
    assert "delete peak" not in old


def test_a_sequences_report_accounts_for_every_injection_in_the_order_made(db):
    db.execute("UPDATE runs SET seq = 100 WHERE number = 1")
    rows = rows_of(reporting.sequence_report(db, "last", "csv"))
    first = rows.index(["Injections"]) + 2
    assert [row[0] for row in rows[first : first + 8]] == list("23456781")
    assert ["No result for 1 of 8 injections"] in rows
    assert ["8", "Tea", "skipped", "no vial in the tray"] in rows


@pytest.fixture
def lab(db, tmp_path):
    lab = Lab(tmp_path)
    lab.watch()
    return lab


@pytest.mark.parametrize(
    ("arguments", "kind", "title"),
    [
        (["last"], "pdf", "Injection report Cola"),
        (["last", "--calibration"], "xlsx", "Calibration report assay"),
        (["--sequence", "hplc-seq-1"], "csv", "Sequence report Soft drinks"),
    ],
)
def test_the_command_writes_the_format_of_the_suffix(lab, arguments, kind, title):
    out = lab.folder / f"report.{kind.upper()}"
    lab.command("report", *arguments, "-o", out)
    assert title in text_of(out.read_bytes(), kind)


@pytest.mark.parametrize(
    ("arguments", "name", "complaint"),
    [
        ([], "a.pdf", "either a run"),
        (["last"], "a.docx", "ends in .html"),
        (["last", "--revision", 10**30], "a.pdf", "its newest is 1"),
        (["--sequence", "last", "--calibration"], "a.pdf", "go with a run"),
        (["last", "--templates", "."], "a.pdf", "only .html"),
    ],
)
def test_the_command_refuses_what_it_cannot_do_and_writes_nothing(lab, arguments, name, complaint):
    assert complaint in lab.command("report", *arguments, "-o", lab.folder / name, check=2).stderr
    assert not (lab.folder / name).exists()
