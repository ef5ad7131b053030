import csv
import io
import json
from contextlib import closing

import jsonschema
import pytest
import xmlschema
from defusedxml.ElementTree import fromstring
from typer.testing import CliRunner

from chromd.daemon.cli.app import app
from chromd.daemon.config import OutputConfig
from chromd.daemon.errors import RefusedError
from chromd.daemon.lims.results import LimsResults
from chromd.daemon.postrun.files import write_run
from chromd.daemon.store import results, signatures
from chromd.daemon.store.database import open_for_writing
from support.assay import COLA, METHOD, assay_results, store_assay
from support.lab import Lab
from support.worklists import EXAMPLES

NAME = '=1+1 <b>&"é\x1b[31m\x00\uffff'
SHOWN = r'=1+1 <b>&"é\x1b[31m\x00\uffff'
ASKED = {"result_id.Caffeine": "R-1", "result_id.taurine": "R-2", "sequence_lims_id": "WL-7"}


def sign(db, run_id, revision, rejects=False):
    digest = signatures.digest_of(results.newest(db, run_id))
    who, when = ("ann", "Ann Ö", "approval"), "2026-03-03T10:00:00.000+00:00"
    row = (run_id, revision, digest, 1, *who, rejects, not rejects, "seen", when)
    signatures.add(db, signatures.Signature(*row))


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """Of the cola's runs, one is rejected, one revised after approval, and the last approved."""
    lab = Lab(tmp_path_factory.mktemp("lims")).save()
    lab.data_dir.mkdir()
    rejected, revised, last = assay_results()[-3:]
    odd = COLA.model_copy(update={"name": NAME, "custom": ASKED})
    last = last.model_copy(update={"run": last.run.model_copy(update={"sample": odd})})
    with closing(open_for_writing(lab.data_dir)) as db, db.atomic():
        store_assay(db)
        sign(db, rejected.run.id, 1, rejects=True)
        sign(db, revised.run.id, 1)
        for result in (revised.model_copy(update={"provisional": True}), last):
            results.add(db, result, results.Recipe(METHOD), results.Authorship("ann", "again"))
        sign(db, last.run.id, 2)
    return lab


def export(lab, *arguments):
    command = ["lims", "export", *map(str, arguments), "-c", str(lab.path)]
    return CliRunner().invoke(app, command, catch_exceptions=False)


def test_xml_keeps_to_its_schema_and_answers_each_result_that_was_asked_for(lab):
    data = export(lab, "--sequence", "last").stdout_bytes
    xmlschema.validate(io.BytesIO(data), str(EXAMPLES / "results.xsd"))
    samples = fromstring(data).findall("samples/sample")
    assert [s.get("status") for s in samples[-3:]] == ["resultsExists", "underTest", "Accepted"]
    last = samples[-1]
    assert (last.findtext("LIMSID"), last.findtext("Name")) == ("L-0931", SHOWN)
    assert last.findtext("sequence/LIMSID") == "WL-7"
    caffeine = last.find("results/result[@LIMSresultID='R-1']")
    assert float(caffeine.findtext("value")) == pytest.approx(20.1 * 5, rel=0.002)
    assert caffeine.findtext("units") == "mg/L"
    missing = last.find("results/result[@LIMSresultID='R-2']")
    assert (missing.findtext("value"), missing.findtext("flag")) == ("", "not_in_method")
    assert (last.find("results").get("Rev"), last.find("verdict").get("status")) == ("2", "fail")
    assert last.findtext("signatures/signature/fullName") == "Ann Ö"


def test_json_keeps_to_its_schema_and_holds_only_the_signatures_of_its_revision(lab):
    schema = json.loads((EXAMPLES / "results.schema.json").read_text())
    assert schema["$defs"]["RunResults"]["properties"].keys() == (
        LimsResults.model_json_schema()["$defs"]["RunResults"]["properties"].keys()
    )
    document = json.loads(export(lab, "--instrument", "hplc", "--format", "json").stdout)
    jsonschema.validate(document, schema)
    found = [(r["review"], len(r["signatures"]), r["provisional"]) for r in document["runs"][-3:]]
    assert found == [("rejected", 1, False), ("unsigned", 0, True), ("approved", 1, False)]
    assert document["runs"][-1]["sample"]["name"] == NAME


def test_csv_of_the_approved_has_a_row_for_each_result_and_no_formula(lab, tmp_path):
    done = export(lab, "--sequence", "last", "--approved", "-o", tmp_path / "out.CSV")
    assert done.stderr.count("left out") == 6
    text = (tmp_path / "out.CSV").read_text(encoding="utf-8-sig")
    rows = {row["name"]: row for row in csv.DictReader(io.StringIO(text))}
    assert {(row["lims_id"], row["sample"]) for row in rows.values()} == {("L-0931", f"'{SHOWN}")}
    assert float(rows["caffeine"]["value"]) == assay_results()[-1].compounds[1].amount
    assert float(rows["caffeine.per_can_mg"]["value"]) == pytest.approx(100.5 * 0.33, rel=0.002)
    assert rows["caffeine"]["signatures"].startswith("approval by Ann Ö (ann) at 2026-03-03")


def test_with_nothing_approved_no_file_is_written(lab, tmp_path):
    with pytest.raises(RefusedError, match="none of these runs has an approved result"):
        export(lab, "hplc-000005", "--approved", "-o", tmp_path / "out.xml")
    assert not list(tmp_path.iterdir())


def test_each_format_can_be_delivered(lab, tmp_path):
    output = OutputConfig(folder=tmp_path, formats=("lims.xml", "lims.json", "lims.csv"))
    paths = write_run(lab.data_dir, assay_results()[-1].run.id, output)
    assert [path.name.partition("-r")[2] for path in paths] == [f"2.{f}" for f in output.formats]
    assert all(b"R-1" in path.read_bytes() for path in paths)
