"""Two controllers with the same names for everything, in one archive, used as a lab would."""

import json
from types import SimpleNamespace

import httpx
import pytest
from playwright.sync_api import expect
from typer.testing import CliRunner

from chromd.daemon.cli.app import app
from chromd.daemon.config import load_config
from chromd.daemon.errors import RefusedError
from chromd.daemon.store import results, runs
from chromd.engine.errors import InputError
from support.browser import chromium, watched_page
from support.central import Central
from support.fleet import CAFFEINE_MG_L, controller, run_id
from support.lab import PASSWORD
from support.mosquitto import Mosquitto, Subscriber
from support.waiting import until
from support.web import with_http


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def fleet(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("fleet")
    is_postgres = request.param == "postgres"
    url = request.getfixturevalue("postgres").new_database() if is_postgres else None
    labs = [controller(folder / name, name, gain) for name, gain in (("lab1", 1), ("lab2", 3))]
    with Mosquitto(tmp_path_factory.mktemp("broker")) as broker:
        central = Central(folder / "central", broker, url)
        address = with_http(central)
        try:
            central.start()
            for count, lab in enumerate(labs, 1):
                lab.use(broker, spool=True).start()
                until(lambda n=count: len(central.runs()) == 5 * n, "the runs to arrive")
            yield SimpleNamespace(central=central, labs=labs, address=address, broker=broker)
        finally:
            for each in (central, *labs):
                each.kill()


@pytest.fixture
def page():
    """Closed after its test, since commands in this process need an event loop of their own."""
    with chromium() as browser, watched_page(browser) as opened:
        yield opened


def get(fleet, path, **query):
    return httpx.get(f"{fleet.address}{path}", params=query, trust_env=False, timeout=60)


def revisions(fleet, run):
    with fleet.central.reading() as db:
        return [each.revision for each in results.history(db, run)]


def caffeine(result):
    return next(each["amount"] for each in result["compounds"] if each["name"] == "caffeine")


def in_process(lab, *words, **options):
    """What a command prints. Its error is raised."""
    arguments = [*map(str, words), "-c", str(lab.path)]
    done = CliRunner().invoke(app, arguments, catch_exceptions=False, **options)
    assert done.exit_code == 0, done.output
    return done.stdout


@pytest.mark.parametrize(
    ("command", "wanted"),
    [
        ("status", "lab2"),
        ("show gc1-000004-lab2", "caffeine"),
        ("export gc1-000004-lab2 -o OUT", "uv"),
        ("report gc1-000004-lab2 -o OUT", "caffeine"),
        ("report gc1-000004-lab2 --calibration -o OUT", "caffeine"),
        ("report --sequence gc1-s-lab2 -o OUT", "gc1-000003-lab2"),
        ("logbook --instrument gc1", "lab1/gc1"),
        ("audit gc1-000004-lab2", "from another store"),
        ("methods assay 1 --controller lab2 --text", "theobromine"),
        ("signatures gc1-000004-lab2 --json", "["),
        ("lims export --instrument gc1 --controller lab2", "gc1-000004-lab2"),
        ("sequence list", "gc1-s-lab2"),
        ("check --json", "controllers: 2"),
    ],
)
def test_a_command_reads_the_archive(fleet, tmp_path, command, wanted):
    out = tmp_path / "out.csv"
    printed = in_process(fleet.central, *(out if w == "OUT" else w for w in command.split()))
    assert wanted in (out.read_text() if "OUT" in command else printed)


def test_init_writes_a_collector_s_file(lab):
    in_process(lab, "init", "--collector")
    assert load_config(lab.path).archive is not None
    assert [path.name for path in lab.folder.iterdir()] == [lab.path.name]


def test_commands_tell_the_controllers_apart(fleet, tmp_path):
    central, lab2 = fleet.central, fleet.labs[1]
    assert "Controller" in in_process(central, "runs")
    for command in ("runs", "logbook"):
        rows = json.loads(in_process(central, command, "--controller", "lab2", "--json"))
        assert {row["controller"] for row in rows} == {"lab2"}
    for words, cause in [
        (("runs", "--controller", "lab3"), "no controller 'lab3'"),
        (("archive", "--instrument", "gc1", "-o", tmp_path / "gc1.zip"), "lab1, lab2"),
        (("methods", "assay", 1), "--controller"),
    ]:
        with pytest.raises(InputError, match=cause):
            in_process(central, *words)
    assert "0 unarchived" in in_process(lab2, "status")


def test_trends_and_blanks_are_never_a_namesake_s(fleet):
    assert "several controllers" in get(fleet, "/api/v1/trends", instrument="gc1").text
    trends = get(fleet, "/api/v1/trends", instrument="gc1", controller="lab2").json()
    assert {point["run_id"][-4:] for trend in trends for point in trend["points"]} == {"lab2"}
    with fleet.central.reading() as db:
        run = runs.find(db, run_id(fleet.labs[1], 5))
        assert runs.find_beside(db, "gc1-000001", run).controller == "lab2"
        with pytest.raises(InputError, match="lab2 has no run"):
            runs.find_beside(db, "gc1-000009", run)


def test_each_controller_s_runs_are_reprocessed_with_its_own_calibration(fleet):
    """The gains differ threefold, so a namesake's standards would give a far other amount."""
    lab1, lab2 = fleet.labs
    # With one standard, the other levels must come from what was in force at the controller.
    chosen = [run_id(lab1, n) for n in (1, 2, 3, 4)] + [run_id(lab2, n) for n in (3, 4)]
    in_process(fleet.central, "reprocess", *chosen, "--reason", "all at once")
    for lab in fleet.labs:
        result = get(fleet, f"/api/v1/runs/{run_id(lab, 4)}/result").json()
        assert (result["revision"], result["method"]["revision"]) == (1001, 1)
        assert caffeine(result) == pytest.approx(CAFFEINE_MG_L[0], rel=0.005)
        (curve,) = (c for c in result["calibration"]["curves"] if c["name"] == "caffeine")
        assert len(curve["points"]) == 3


def test_a_collector_s_metrics(fleet):
    served = get(fleet, "/metrics").text.splitlines()
    assert 'chromd_controller_online{controller="lab2"} 1.0' in served
    assert 'chromd_collected_runs_total{outcome="refused"} 0.0' in served
    assert {"chromd_storing 1.0", "chromd_refused_messages_total 0.0"} <= set(served)


def test_the_dashboard_over_a_hundred_controllers(fleet, page):
    with Subscriber(fleet.broker.port) as others:
        for n in range(3, 101):
            alarms = {"disk": "the disk is nearly full"} if n == 70 else {}
            status = {"id": "x", "state": "offline" if n == 50 else "online", "version": "1"}
            payload = json.dumps(status | {"alarms": alarms, "unarchived": n // 100})
            sent = others.client.publish(f"chromd/lab{n}/status", payload, 1)
            sent.wait_for_publish()
    page.goto(fleet.address)
    expect(page.locator(".vitals")).to_contain_text("99 of 100")
    expect(page.locator(".fleet tbody a").first).to_have_text("lab50")
    expect(page.locator(".fleet tbody tr").nth(1)).to_contain_text("nearly full")
    page.get_by_role("link", name="lab2", exact=True).click()
    expect(page.locator("tbody tr")).to_have_count(5)
    for address, text in [
        ("trends?controller=lab2", "caffeine"),
        ("logbook?controller=lab2", run_id(fleet.labs[1], 5)),
        ("sequences", "lab2 / gc1"),
        ("sequences/gc1-s-lab2", "Standard 3"),
        (f"run/{run_id(fleet.labs[1], 4)}", "gc1 on lab2"),
    ]:
        page.goto(f"{fleet.address}/#/{address}")
        expect(page.locator("main")).to_contain_text(text)


@pytest.mark.timeout(300)
def test_revisions_and_signatures_of_both_ends_never_collide(fleet, tmp_path):
    """Last, since it adds users."""
    central, lab = fleet.central, fleet.labs[0]
    run = run_id(lab, 5)
    in_process(central, "reprocess", run, "--reason", "on the archive")
    in_process(lab, "reprocess", run, "--reason", "at the bench")
    until(lambda: revisions(fleet, run) == [1, 2, 1001], "the controller's revision")
    assert get(fleet, f"/api/v1/runs/{run}/result").json()["revision"] == 1001
    assert "no result revision 3" in get(fleet, f"/api/v1/runs/{run}/result", revision=3).text
    in_process(central, "archive", run, "-o", tmp_path / "run.zip")
    in_process(central, "delete", run, "--reason", "to bring it back")
    assert revisions(fleet, run) == []
    in_process(central, "restore", tmp_path / "run.zip")

    sign = ("sign", run, "--password-stdin")
    as_ada = {
        "input": PASSWORD,
        "env": {"CHROMD_TOKEN": lab.add_user("ada", "analyst")},
    }
    in_process(lab, *sign, **as_ada)
    token = central.add_user("bo", "analyst", "reviewer")
    as_bo = {"input": PASSWORD, "env": {"CHROMD_TOKEN": token}}
    in_process(central, *sign, **as_bo)
    with pytest.raises(RefusedError, match="sign it there"):
        in_process(central, "sign", run_id(fleet.labs[1], 5), sign[2], **as_bo)

    def signed():
        with central.reading() as db:
            return db.execute("SELECT revision, signer FROM signatures ORDER BY 1").fetchall()

    until(lambda: [*map(tuple, signed())] == [(2, "ada"), (1001, "bo")], "both signatures")
    in_process(central, "verify", "--recompute", **as_bo)
    assert "was refused" not in central.log
