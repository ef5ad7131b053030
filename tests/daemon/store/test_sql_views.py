"""The views and the manual's queries, through each database's own client."""

import re
import sqlite3
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path

import psycopg
import pytest

from chromd.daemon.store import logbook, results, runs, signatures
from chromd.daemon.store.address import Postgres
from chromd.daemon.store.database import FILE_NAME, open_for_writing
from chromd.engine.limits.records import Check, Verdict
from chromd.engine.result import SequencePlace
from chromd.engine.sample import Sample
from support.assay import METHOD, assay_results, store_assay

MANUAL = (Path(__file__).parents[3] / "docs" / "sql-views.md").read_text(encoding="utf-8")
EXAMPLES = dict(re.findall(r"```sql (\w+)\n(.*?)```", MANUAL, re.DOTALL))
COLUMNS = {
    name: re.findall(r"`(\w+)`", " ".join(re.findall(r"^\| (`.*?) \|", section, re.MULTILINE)))
    for name, section in re.findall(r"### (\w+)\n(.*?)(?=\n##)", MANUAL, re.DOTALL)
}
RUNS = [result.run.id for result in assay_results()]
RECIPE, SIGNED = results.Recipe(METHOD), "2026-03-03T10:00:00.000Z"
NAMES = [
    *('it\'s "x"; --', "100% ?1 :a %s", "\\", "\\u0000", "\\\0", "a\0b", "\\\\u0000\\ud800"),
    *("µ 試料 🧪\n\t\x1b", "\U0010ffff0\U0010ffff", "", "null", "1e5", '{"name": 1}', "x" * 256),
]


class Archive:
    def __init__(self, store):
        self.store = store
        with self.writing() as db:
            store_assay(db)

    @contextmanager
    def writing(self):
        with closing(open_for_writing(self.store)) as db, db.atomic():
            yield db

    def connect(self):
        if isinstance(self.store, Postgres):
            return closing(psycopg.connect(self.store.url, autocommit=True))
        return closing(sqlite3.connect(f"file:{self.store / FILE_NAME}?mode=ro", uri=True))

    def rows(self, query):
        with self.connect() as connection:
            return connection.execute(query).fetchall()

    def example(self, name):
        morning = r"\1 BETWEEN '2026-03-02T09:00:00Z' AND '2026-03-02T10:00:00Z'"
        return self.rows(re.sub(r"\$__timeFilter\((\w+)\)", morning, EXAMPLES[name]))

    def moment(self, value):
        return value if isinstance(self.store, Postgres) else datetime.fromisoformat(value)


@pytest.fixture(params=["sqlite", "postgres"])
def archive(request, tmp_path):
    if request.param == "sqlite":
        return Archive(tmp_path)
    return Archive(Postgres(request.getfixturevalue("postgres").new_database()))


def sign(db, run_id, level, *, rejects=False, completes=False):
    who = ("ann", "Ann Example", "Reviewed")
    signature = signatures.Signature(run_id, 1, "", level, *who, rejects, completes, None, SIGNED)
    signatures.add(db, signature)


def at(minute):
    return datetime(2026, 3, 2, 9, minute, tzinfo=UTC)


def test_the_columns_are_those_of_the_manual(archive):
    assert len(COLUMNS) == 8
    with archive.connect() as connection:
        for view, columns in COLUMNS.items():
            cursor = connection.execute(f"SELECT * FROM {view}")
            cursor.fetchall()
            assert [column[0] for column in cursor.description] == columns


def test_a_run_and_its_controller(archive):
    (row,) = archive.rows(f"SELECT * FROM chromd_runs WHERE run_id = '{RUNS[6]}'")
    assert row[:4] == (RUNS[6], "lab1", "hplc", 7)
    assert archive.moment(row[4]) == at(35)
    assert row[6:13] == (4, "complete", "sequence", "Cola, lot 4471", "sample", "L-0931", "5")
    assert row[13:19] == ("hplc-seq-1", "Soft drinks", 7, 3, 1, 1)
    assert row[20:] == (None, None, "assay", 1, 0, "fail", "unsigned")
    ((*counts, first, last),) = archive.rows("SELECT * FROM chromd_controllers")
    assert (*counts, archive.moment(first), archive.moment(last)) == ("lab1", 1, 7, at(5), at(35))


def test_the_grafana_queries(archive):
    trend = [(archive.moment(time), *rest) for time, *rest in archive.example("trend")]
    assert trend == [
        (at(minute), "hplc", pytest.approx(5 * in_vial, rel=1e-3))
        for minute, in_vial in ((25, 19.9), (30, 20.0), (35, 20.1))
    ]
    # A Gaussian at 2.6 min with a σ of 0.03 min.
    shape = pytest.approx(((2.6 / 0.03) ** 2, 1), rel=0.02)
    assert [row[1:] for row in archive.example("plates")] == [shape] * 3
    assert archive.example("failures") == [
        ("Cola, lot 4471", "Label claim", "caffeine", pytest.approx(100.5, rel=1e-3), 95, 100.2)
    ]
    assert archive.example("gaps") == [("lab1", "hplc", 1, 6)]


def test_the_lims_queries_follow_signatures_and_revisions(archive):
    with archive.writing() as db:
        for run_id in RUNS[4:]:
            sign(db, run_id, 1)
        sign(db, RUNS[4], 2, completes=True)
        sign(db, RUNS[6], 2, rejects=True, completes=True)
    assert archive.example("approved") == [
        ("L-0931", RUNS[4], 1, "caffeine", pytest.approx(99.5, rel=1e-3), "mg/L"),
        ("L-0931", RUNS[4], 1, "theobromine", pytest.approx(49.75, rel=1e-3), "mg/L"),
    ]
    assert archive.example("unsigned") == [(RUNS[5], "Cola, lot 4471", "pass")]
    assert archive.rows("SELECT count(*), sum(rejects) FROM chromd_signatures") == [(5, 1)]

    checks = [Check(name="n", status="pass", message="", value=v) for v in (True, False, None)]
    update = {"provisional": True, "verdict": Verdict(status="pass", checks=checks)}
    with archive.writing() as db:
        result = assay_results()[4].model_copy(update=update)
        results.add(db, result, RECIPE, results.Authorship("ann", "again"))
    own = f"WHERE run_id = '{RUNS[4]}'"
    assert archive.example("approved") == []
    assert archive.rows(f"SELECT revision, reason, provisional, review FROM chromd_runs {own}") == [
        (2, "again", 1, "unsigned")
    ]
    assert archive.rows(f"SELECT found, provisional FROM chromd_compounds {own}") == [(1, 1)] * 2
    assert archive.rows(f"SELECT value FROM chromd_limits {own}") == [(1,), (0,), (None,)]
    assert archive.rows(f"SELECT revision, signal, peak, rt_min FROM chromd_peaks {own}") == [
        (2, "uv", n, pytest.approx(rt_min, abs=2e-3)) for n, rt_min in enumerate((1.4, 2.6, 3.2), 1)
    ]


def test_any_name_comes_back_as_it_was_typed(archive):
    result = assay_results()[4]
    with archive.writing() as db:
        for number, name in enumerate(NAMES):
            run_id, sample = f"odd-{number:02d}", Sample(name=name, lims_id=name)
            place = SequencePlace(id="s", name=name, injection=1, replicate=1)
            start = runs.RunStart(run_id, "lab2", "gc", number, "manual", SIGNED, sample, place)
            runs.begin(db, start, METHOD)
            logbook.add(db, logbook.Entry("note", name, run_id=run_id))
            run = result.run.model_copy(update={"id": run_id, "sample": sample})
            compounds = [result.compounds[0].model_copy(update={"name": name})]
            named = result.model_copy(update={"run": run, "compounds": compounds})
            results.add(db, named, RECIPE, results.Authorship())

    def column(view, name):
        query = f"SELECT DISTINCT run_id, {name} FROM chromd_{view} WHERE controller = 'lab2'"
        return [text for _, text in sorted(archive.rows(query))]

    expected = [name.replace("\0", "\ufffd") for name in NAMES]
    for view in ("runs", "peaks", "compounds", "limits"):
        assert column(view, "sample_name") == column(view, "lims_id") == expected
    assert column("runs", "sequence_name") == column("compounds", "compound") == expected
    assert column("logbook", "message") == (
        expected if isinstance(archive.store, Postgres) else NAMES
    )


def test_a_run_with_no_sample_or_result_is_listed(archive):
    with archive.writing() as db:
        runs.begin(db, runs.RunStart("new", "lab2", "gc", 1, "manual", SIGNED, None, None), METHOD)
    query = "SELECT ended_at, sample_name, sealed, revision, review FROM chromd_runs"
    assert archive.rows(f"{query} WHERE run_id = 'new'") == [(None, None, 0, None, "unsigned")]


def test_the_role_reads_the_views_and_nothing_else(postgres):
    archive = Archive(Postgres(postgres.new_database()))
    with archive.connect() as connection:
        connection.execute(EXAMPLES["grant"])
        connection.execute("SET ROLE grafana")
        found = {view: connection.execute(f"SELECT * FROM {view}").fetchall() for view in COLUMNS}
        assert len(found["chromd_compounds"]) == 2 * len(RUNS)
        for statement in ("SELECT * FROM passwords", "DELETE FROM chromd_signatures"):
            with pytest.raises(psycopg.errors.InsufficientPrivilege):
                connection.execute(statement)
