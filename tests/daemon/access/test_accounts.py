import asyncio
import json
import os
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta

import pytest

from chromd.daemon.access import passwords
from chromd.daemon.access.errors import (
    ConflictError,
    NotLoggedInError,
    NotPermittedError,
    PasswordExpiredError,
)
from chromd.daemon.clock import label_of
from chromd.daemon.config import load_config
from chromd.daemon.errors import RefusedError
from chromd.daemon.operations import Caller, Context, perform
from chromd.daemon.services import open_services
from chromd.daemon.store import refusals
from chromd.engine.errors import InputError

FIRST, SECOND, THIRD = "first password", "second password", "third password"


class Office:
    """A store whose administrator is ann."""

    def __init__(self, services):
        self.services, self.ann, self.uid = services, None, os.getuid()

    async def do(self, token, operation, /, **arguments):
        context = Context(Caller("someone", "test", "desk", self.uid), self.services)
        return await perform(context, operation, arguments, token)

    async def login(self, user, password=FIRST):
        return (await self.do(None, "login", user=user, password=password)).token

    async def add(self, name, role):
        user = {"name": name, "full_name": name.title(), "roles": [role], "password": FIRST}
        await self.do(self.ann, "add_user", **user)

    async def hire(self, name, role):
        await self.add(name, role)
        return await self.login(name)

    async def change(self, user, old, new):
        await self.do(None, "change_password", user=user, password=old, new_password=new)

    async def backdate(self, table, column, **ago):
        then = label_of(datetime.now(UTC) - timedelta(**ago))
        sql = f"UPDATE {table} SET {column} = ? WHERE {column} IS NOT NULL"
        await self.services.writer.commit(lambda db: db.execute(sql, [then]).rowcount)

    async def trail(self, action):
        sql = "SELECT * FROM audit WHERE action LIKE ? ORDER BY id"
        return await self.services.writer.commit(lambda db: list(db.query(sql, [action])))


@asynccontextmanager
async def office_of(lab, *, empty=False, **policy):
    lab.config["access"] = {"temporary_passwords": False, **policy}
    lab.data_dir.mkdir(exist_ok=True)
    with open_services(load_config(lab.save().path)) as services:
        async with services.running():
            office = Office(services)
            if not empty:
                office.ann = await office.hire("ann", "administrator")
            yield office


@pytest.fixture
async def office(lab):
    async with office_of(lab) as office:
        yield office


async def test_the_first_user_is_an_administrator_and_there_is_only_one_first(lab):
    async with office_of(lab, empty=True) as office:
        with pytest.raises(InputError, match="first user must"):
            await office.add("bob", "analyst")
        assert (await office.do(None, "whoami")).user is None
        both = [office.add(name, "administrator") for name in ("ann", "eve")]
        outcomes = await asyncio.gather(*both, return_exceptions=True)
        assert {type(each) for each in outcomes} == {type(None), NotLoggedInError}


@pytest.mark.parametrize(
    ("operation", "arguments"),
    [
        ("update_user", {"name": "ann", "disabled": True}),
        ("update_user", {"name": "ann", "roles": ["viewer"]}),
        ("update_role", {"name": "administrator", "permissions": ["view"]}),
    ],
)
async def test_the_last_administrator_stays(office, operation, arguments):
    with pytest.raises(RefusedError, match="no administrator"):
        await office.do(office.ann, operation, expected_revision=1, **arguments)
    assert await office.trail("%_changed") == []


async def test_disabling_ends_sessions_and_tokens_and_keeps_the_name(office):
    session = await office.hire("bob", "operator")
    token = (await office.do(session, "create_token", label="lims")).token
    change = {"name": "bob", "reason": "left"}
    await office.do(office.ann, "update_user", expected_revision=1, disabled=True, **change)
    with pytest.raises(NotLoggedInError):
        await office.login("bob")
    with pytest.raises(RefusedError, match="never used twice"):
        await office.add("BOB", "viewer")
    await office.do(office.ann, "update_user", expected_revision=2, disabled=False, **change)
    for ended in (session, token):
        with pytest.raises(NotLoggedInError):
            await office.do(ended, "whoami")
    entry, _ = await office.trail("user_changed")
    assert (entry["actor"], entry["origin"], entry["reason"]) == ("ann", "desk", "left")
    assert [json.loads(entry[side])["disabled"] for side in ("old", "new")] == [False, True]
    await office.login("bob")


async def test_guesses_sent_at_once_lock_the_account_until_time_or_an_unlock(office):
    await office.add("bob", "viewer")
    for release in (
        lambda: office.backdate("users", "locked", minutes=15),
        lambda: office.do(office.ann, "unlock_user", name="bob"),
    ):
        guesses = [office.login("bob", f"guess {n}") for n in range(8)]
        errors = await asyncio.gather(*guesses, office.login("who"), return_exceptions=True)
        await office.backdate("users", "locked", minutes=14)
        with pytest.raises(NotLoggedInError) as locked:
            await office.login("bob")
        assert set(map(str, errors)) == {str(locked.value)}
        await release()
        await office.login("bob")
    causes = [json.loads(entry["new"])["cause"] for entry in await office.trail("login_failed")]
    assert [causes.count(c) for c in ("wrong password", "locked", "no such user")] == [10, 8, 2]


async def test_an_unknown_user_costs_a_hash_like_any_other(office, monkeypatch):
    hashed = []
    monkeypatch.setattr(passwords, "hash_of", hashed.append)
    with pytest.raises(NotLoggedInError):
        await office.login("who")
    assert hashed == [FIRST]


async def test_a_flood_of_logins_is_bounded_in_memory_and_in_the_trail(office, monkeypatch):
    monkeypatch.setattr(refusals, "MOST_IN_AN_HOUR", 4)
    monkeypatch.setattr(refusals, "utc_label", lambda: "2030-01-31T14:05:30Z")
    tries = [passwords.matches(None, "x") for _ in range(passwords.MOST_WAITING + 1)]
    assert isinstance((await asyncio.gather(*tries, return_exceptions=True))[-1], RefusedError)
    await asyncio.gather(*(office.login("who") for _ in range(20)), return_exceptions=True)
    with pytest.raises(NotLoggedInError):
        await office.login("ann", "wrong")
    *flood, real = await office.trail("login_failed")
    counts = [json.loads(entry["new"]).get("attempts_this_hour") for entry in flood]
    assert (counts, real["subject"]) == ([None] * 4 + [5, 8, 16], "user ann")


async def test_passwords_expire_and_have_a_length_and_a_history(lab):
    async with office_of(lab, password_history=2) as office:
        await office.backdate("passwords", "created", days=89)
        await office.login("ann")
        await office.backdate("passwords", "created", days=90)
        with pytest.raises(PasswordExpiredError):
            await office.login("ann")
        with pytest.raises(InputError, match="at least 10"):
            await office.change("ann", FIRST, "123456789")
        await office.change("ann", FIRST, SECOND)
        with pytest.raises(NotLoggedInError):
            await office.do(office.ann, "whoami")
        with pytest.raises(InputError, match="last 2"):
            await office.change("ann", SECOND, FIRST)
        await office.change("ann", SECOND, THIRD)
        await office.change("ann", THIRD, FIRST)
        await office.change("ann", FIRST, "caf\u00e9 au lait")
        await office.login("Ann", "cafe\u0301 au lait")


async def test_a_session_locks_when_idle_and_ends_in_time_but_a_token_does_not(office):
    token = (await office.do(office.ann, "create_token", label="script")).token
    await office.backdate("tokens", "last_used", minutes=14)
    await office.do(office.ann, "whoami")
    await office.services.writer.flush()
    sql = "SELECT last_used >= created FROM tokens WHERE label IS NULL"
    assert await office.services.reader.read(lambda db: db.execute(sql).fetchall()) == [(1,)]
    await office.backdate("tokens", "last_used", minutes=15)
    with pytest.raises(NotLoggedInError, match="locked after 15 idle"):
        await office.do(office.ann, "whoami")
    session = await office.login("ann")
    await office.backdate("tokens", "expires", seconds=1)
    with pytest.raises(NotLoggedInError, match="expired"):
        await office.do(session, "whoami")
    assert (await office.do(token, "whoami")).user == "ann"


async def test_a_token_has_no_more_than_it_was_given_and_can_be_revoked(office):
    bob, eve = await office.hire("bob", "operator"), await office.hire("eve", "operator")
    made = await office.do(bob, "create_token", label="wall", permissions=["view"])
    for token, operation, arguments in [
        (made.token, "stop", {"instrument": "gc1"}),
        (made.token, "create_token", {"label": "another"}),
        (bob, "create_token", {"label": "more", "permissions": ["administer"]}),
    ]:
        with pytest.raises(NotPermittedError):
            await office.do(token, operation, **arguments)
    assert await office.do(eve, "list_tokens") == []
    with pytest.raises(InputError):
        await office.do(eve, "revoke_token", token_id=made.id)
    await office.do(office.ann, "revoke_token", token_id=made.id)
    with pytest.raises(NotLoggedInError):
        await office.do(made.token, "whoami")
    actions = [entry["action"] for entry in await office.trail("token_%")]
    assert actions == ["token_created", "token_revoked", "token_refused"]


async def test_a_changed_role_holds_at_once_and_no_edit_overwrites_another(office):
    await office.do(office.ann, "add_role", name="night", permissions=["view"])
    bob, eve = await office.hire("bob", "night"), await office.hire("eve", "administrator")
    for operation, arguments in [
        ("update_role", {"name": "night", "permissions": ["control"]}),
        ("update_user", {"name": "bob", "full_name": "Robert"}),
    ]:
        await office.do(eve, operation, expected_revision=1, **arguments)
        with pytest.raises(ConflictError, match=r"revision 2, changed by eve \(test\)"):
            await office.do(office.ann, operation, expected_revision=1, **arguments)
    assert (await office.do(bob, "whoami")).permissions == ["control"]
    for name, revision, cause in [("night", 2, "held by bob"), ("viewer", 1, "built in")]:
        with pytest.raises(RefusedError, match=cause):
            await office.do(eve, "remove_role", name=name, expected_revision=revision)


@pytest.mark.parametrize("password", [123456789012, "s3cret" * 200, "s3cret\ud800", ["s3cret"]])
async def test_no_error_repeats_a_password(office, password):
    with pytest.raises(InputError) as raised:
        await office.login("ann", password)
    assert str(raised.value) == "login: password: should be text of at most 1024 characters"


async def test_no_secret_is_stored_and_no_hash_is_in_the_trail(office):
    token = (await office.do(office.ann, "create_token", label="script")).token
    with pytest.raises(NotLoggedInError):
        await office.login(SECOND, THIRD)
    dump = await office.services.writer.commit(lambda db: "".join(db.conn.iterdump()))
    assert [s for s in (FIRST, SECOND, THIRD, token, office.ann) if s in dump] == []
    assert "$argon2id$" in dump
    assert "argon2" not in repr(await office.trail("%"))


async def test_a_lost_store_is_not_open_to_all_and_only_its_owner_gets_back_in(lab):
    async with office_of(lab):
        pass
    for path in lab.data_dir.glob("chromd.sqlite*"):
        path.unlink()
    async with office_of(lab, empty=True) as office:
        with pytest.raises(NotLoggedInError, match="user recover"):
            await office.add("eve", "administrator")
        request = {"name": "ann", "full_name": "Ann", "password": SECOND, "reason": "disk failed"}
        office.uid += 1
        with pytest.raises(NotPermittedError):
            await office.do(None, "recover_access", **request)
        office.uid -= 1
        await office.do(None, "recover_access", **request)
        await office.do(await office.login("ann", SECOND), "list_users")
        (entry,) = await office.trail("access_recovered")
        assert (entry["actor"], entry["reason"]) == ("someone", "disk failed")
