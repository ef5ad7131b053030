"""Every operation, through every door, with every role."""

import asyncio
import json
import os
from datetime import UTC, datetime

import pytest

from chromd.daemon.access.errors import code_of
from chromd.daemon.config import load_config
from chromd.daemon.control import client
from chromd.daemon.control.server import caller_of
from chromd.daemon.errors import RefusedError
from chromd.daemon.mqtt.commands import COMMANDS
from chromd.daemon.operations.registry import OPERATIONS, Operation
from chromd.daemon.store.database import reading
from support.scripted import bench_for, table
from support.waiting import until

ROLES = {
    "viewer": {"view"},
    "operator": {"view", "control", "sequence"},
    "analyst": {"view", "control", "sequence", "reprocess", "sign"},
    "reviewer": {"view", "audit", "review", "approve"},
    "administrator": {"view", "audit", "archive", "delete", "administer"},
}
NEEDS = {
    "anyone": "login change_password recover_access",
    "users": "logout whoami create_token list_tokens revoke_token list_roles",
    "control": "start stop prepare standby cut",
    "sequence": "submit_sequence append_to_sequence pause_sequence resume_sequence"
    " skip_injection abort_sequence check_sequence",
    "reprocess": "reprocess queue_reprocessing cancel_reprocessing",
    "administer": "list_users add_user update_user reset_password unlock_user"
    " add_role update_role remove_role",
}


@pytest.fixture
def holders(lab, monkeypatch):
    """Tokens by holder. Each operation keeps its permission, and answers with its caller."""

    async def who(context, instrument: str = ""):
        return [context.caller.user, context.caller.door, context.caller.origin]

    for name, known in OPERATIONS.items():
        monkeypatch.setitem(OPERATIONS, name, Operation(who, known.permission))
    lab.add({"adc": table("fid")}, trigger="command")
    return {role: lab.add_user(role, role) for role in ROLES} | {"nobody": "", "stranger": "guess"}


def expected(holder, name, stranger):
    needed = OPERATIONS[name].permission
    if needed == "anyone":
        return stranger
    if holder not in ROLES:
        return "not_logged_in"
    return [holder, *stranger[1:]] if needed in {"users", *ROLES[holder]} else "not_permitted"


def try_all_as_commands(lab, holders, monkeypatch):
    config, account = load_config(lab.path), caller_of(os.getuid())
    for holder, token in holders.items():
        monkeypatch.setenv("CHROMD_TOKEN", token)
        for name in OPERATIONS:
            try:
                outcome = client.perform(config, name)
            except RefusedError as error:
                outcome = code_of(error)
            stranger = [account.user, "cli", f"{account.user}@{os.uname().nodename}"]
            assert outcome == expected(holder, name, stranger), (holder, name)


def test_operations_need_what_the_manual_says_and_no_other_is_open():
    for needed, names in NEEDS.items():
        assert {OPERATIONS[name].permission for name in names.split()} == {needed}
    for needed in ("anyone", "users"):
        found = {name for name, known in OPERATIONS.items() if known.permission == needed}
        assert found == set(NEEDS[needed].split())


def test_in_the_commands_own_process(lab, holders, monkeypatch):
    try_all_as_commands(lab, holders, monkeypatch)


async def test_over_the_socket(lab, holders, monkeypatch):
    monkeypatch.delattr("chromd.daemon.control.local.perform_locally")
    async with bench_for(lab):
        await asyncio.to_thread(try_all_as_commands, lab, holders, monkeypatch)


async def test_over_mqtt(lab, holders, broker, subscriber, caplog):
    def send(id_, name, token):
        time = datetime.now(UTC).isoformat()
        command = {"command": name, "id": id_, "time": time, "token": token}
        subscriber.client.publish("chromd/lab1/gc1/command", json.dumps(command), 1)

    def replies():
        return {r["id"]: r.get("code") or r["result"] for r in subscriber.on("gc1/reply")}

    def wait_for(id_):
        until(lambda: id_ in replies(), f"the reply to {id_}")

    def converse():
        until(lambda: send("probe", "start", None) or "probe" in replies(), "the subscription")
        send("probe", "start", holders["operator"])
        send("listed", "start", [holders["operator"]])
        for holder, token in holders.items():
            for name in OPERATIONS:
                send(f"{holder} {name}", name, token)
            # The daemon drops commands once a hundred wait.
            wait_for(f"{holder} {name}")

    async with bench_for(lab.use(broker, commands=True)):
        await asyncio.to_thread(converse)
    stranger, heard = [None, "mqtt", f"broker 127.0.0.1:{broker.port}"], replies()
    for holder in holders:
        for name in OPERATIONS:
            outcome = expected(holder, name, stranger) if name in COMMANDS else "bad_input"
            assert heard[f"{holder} {name}"] == outcome, (holder, name)
    assert heard["probe"][0] == "operator", "a stranger used up the id"
    assert heard[None] == "bad_input"
    said = [each for each in subscriber.heard if not each.topic.endswith("/command")]
    with reading(lab.data_dir) as db:
        everything = repr(said) + caplog.text + "".join(db.conn.iterdump())
    assert [role for role in ROLES if holders[role] in everything] == []
