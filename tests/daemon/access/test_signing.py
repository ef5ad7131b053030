from contextlib import closing

import pytest

from chromd.daemon import reporting
from chromd.daemon.config import load_config
from chromd.daemon.control import client
from chromd.daemon.errors import RefusedError
from chromd.daemon.store import signatures
from chromd.daemon.store.database import open_for_writing, reading
from chromd.engine import InputError
from support.assay import store_assay
from support.lab import PASSWORD

RUN = "hplc-000005"


@pytest.fixture
def sign(lab, monkeypatch):
    lab.save().data_dir.mkdir()
    with closing(open_for_writing(lab.data_dir)) as db, db.atomic():
        store_assay(db)
    roles = {"root": "administrator", "ann": "analyst", "bob": "reviewer", "cy": "reviewer"}
    tokens = {name: lab.add_user(name, role) for name, role in roles.items()}

    def ask(name, operation="sign", **arguments):
        monkeypatch.setenv("CHROMD_TOKEN", tokens[name])
        usual = {"run": RUN, "revision": 1, "password": PASSWORD} if operation == "sign" else {}
        return client.perform(load_config(lab.path), operation, **usual | arguments)

    return ask


def review(lab, run_id, revision):
    with reading(lab.data_dir) as db:
        return signatures.review_of(signatures.of_run(db, run_id), revision)


def test_three_people_sign_in_order_and_the_report_shows_them(lab, sign):
    with pytest.raises(RefusedError, match="needs the permission sign"):
        sign("bob")
    run_id = sign("ann")["run_id"]
    with pytest.raises(RefusedError, match="someone else's"):
        sign("ann")
    with pytest.raises(RefusedError, match="wrong name or password"):
        sign("bob", password="not it")
    assert sign("bob")["meaning"] == "review"
    assert review(lab, run_id, 1) == "in_review"
    assert sign("cy", "whoami")["user"] == "cy"
    last = lab.json("sign", RUN, "--password-stdin", input=PASSWORD)
    assert (last["level"], review(lab, run_id, 1)) == (3, "approved")
    with reading(lab.data_dir) as db:
        report = reporting.run_report(db, RUN, "csv").decode()
    assert all(word in report for word in ("(ann)", "authorship", "(cy)", "approval"))
    lab.command("verify")


def test_a_rejection_ends_the_review_and_a_new_revision_starts_afresh(lab, sign):
    run_id = sign("ann")["run_id"]
    with pytest.raises(InputError, match="needs a reason"):
        sign("bob", reject=True)
    sign("bob", reject=True, reason="the baseline is wrong")
    with pytest.raises(RefusedError, match="rejected already"):
        sign("cy")
    sign("ann", "reprocess", runs=[RUN], reason="baseline")
    assert (review(lab, run_id, 1), review(lab, run_id, 2)) == ("rejected", "unsigned")
    with pytest.raises(RefusedError, match="not the newest"):
        sign("ann")
    assert sign("ann", revision=2)["level"] == 1


def test_a_lab_may_need_fewer_levels(lab, sign):
    lab.config["signatures"] = {"meanings": ["released"]}
    lab.save()
    signed = sign("ann")
    assert (signed["meaning"], review(lab, signed["run_id"], 1)) == ("released", "approved")
