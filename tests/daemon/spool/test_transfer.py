"""A sender and a collector's intake, joined by a line that loses, repeats and spoils messages."""

import asyncio
import base64
import hashlib
import json
import random
from contextlib import asynccontextmanager
from dataclasses import replace

import pytest
from paho.mqtt.client import MQTTMessage

from chromd.daemon.collector.intake import Intake
from chromd.daemon.config import load_config
from chromd.daemon.services import open_services
from chromd.daemon.spool import messages, transfer
from chromd.daemon.spool.packing import pack
from chromd.daemon.spool.queue import Batch
from chromd.daemon.spool.transfer import Sender
from support import archives
from support.lab import Lab

PIECES = "chromd/lab1/spool/piece"


def message(topic, payload, retain=False):
    made = MQTTMessage(topic=topic.encode())
    made.payload, made.retain = payload.encode() if isinstance(payload, str) else payload, retain
    return made


class Line:
    """Stands for both ends' sessions. ``treat`` turns a payload into those that arrive."""

    def __init__(self, intake, controller="lab1", treat=lambda payload: [payload], rate=1e9):
        self.intake, self.controller, self.treat = intake, controller, treat
        self.sender = Sender(self, rate)
        self.sent = []

    async def listen(self, *_, **__):
        pass

    async def publish(self, topic, payload, **_):
        self.sent.append(json.loads(payload))
        for each in self.treat(payload):
            self.intake.hear(message(f"chromd/{self.controller}/{topic}", each))

    async def publish_at(self, topic, payload, **_):
        assert topic == f"chromd/{self.controller}/spool/receipt"
        for each in self.treat(payload):
            self.sender.hear(message(topic, each))

    async def send(self, package):
        serving = asyncio.create_task(self.intake.serve(self))
        try:
            async with asyncio.timeout(60):
                return await self.sender.send(package)
        finally:
            serving.cancel()


@pytest.fixture(autouse=True)
def _short_patience(monkeypatch):
    monkeypatch.setattr(transfer, "FIRST_PATIENCE_S", 0.02)
    monkeypatch.setattr(transfer, "LONGEST_PATIENCE_S", 0.05)


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    lab = archives.lab_in(tmp_path_factory.mktemp("source"))
    archives.fill(lab.data_dir)
    return lab


@pytest.fixture(scope="module")
def package(source):
    found = pack(source.data_dir, Batch(archives.run_ids(source), raw=True), source.folder / "zip")
    assert found.pieces > 3
    return found


@pytest.fixture
def archive(tmp_path):
    archive = Lab(tmp_path)
    archive.config = {"archive": {}}
    archive.save().data_dir.mkdir()
    return archive


@asynccontextmanager
async def intake_of(archive):
    with open_services(load_config(archive.path)) as services:
        async with services.running():
            (folder := archive.folder / "incoming").mkdir(exist_ok=True)
            yield Intake(services.writer, folder)


def assert_archived(receipt, package, archive):
    assert {i: (each.state, each.seal) for i, each in receipt.runs.items()} == {
        i: ("archived", sent.seal) for i, sent in package.runs.items()
    }
    assert archives.run_ids(archive) == list(package.runs)
    assert archives.findings(archive) == []
    assert list((archive.folder / "incoming").iterdir()) == []


@pytest.mark.parametrize("seed", range(3))
async def test_lost_and_repeated_messages_change_nothing(package, archive, seed):
    chance = random.Random(seed)
    async with intake_of(archive) as intake:
        line = Line(intake, treat=lambda payload: [payload] * chance.choice([0, 0, 1, 1, 2]))
        assert_archived(await line.send(package), package, archive)


async def test_only_the_missing_piece_is_sent_again(package, archive):
    lost = []

    def lose_one(payload):
        if json.loads(payload).get("number") == 1 and not lost:
            lost.append(payload)
            return []
        return [payload]

    async with intake_of(archive) as intake:
        line = Line(intake, treat=lose_one)
        assert_archived(await line.send(package), package, archive)
    numbers = [piece["number"] for piece in line.sent if piece["number"] is not None]
    assert sorted(numbers) == sorted([1, *range(package.pieces)])


async def test_a_spoilt_piece_is_noticed_and_the_transfer_begun_again(package, archive):
    spoilt = []

    def spoil_one(payload):
        piece = json.loads(payload)
        if piece.get("number") == 1 and not spoilt:
            spoilt.append(piece)
            piece["data"] = base64.b64encode(bytes(messages.PIECE_BYTES)).decode()
        return [json.dumps(piece)]

    async with intake_of(archive) as intake:
        assert_archived(await Line(intake, treat=spoil_one).send(package), package, archive)
    assert spoilt


async def test_a_second_delivery_adds_nothing(package, archive):
    dumps = []
    for _ in range(2):
        async with intake_of(archive) as intake:
            assert_archived(await Line(intake).send(package), package, archive)
        dumps.append(archives.dump(archive))
    assert dumps[0] == dumps[1]


async def test_pieces_are_paced(package, archive):
    async with intake_of(archive) as intake:
        line, began = Line(intake, rate=4e5), asyncio.get_running_loop().time()
        await line.send(package)
        elapsed_s = asyncio.get_running_loop().time() - began
    assert sum(len(piece["data"]) for piece in line.sent) / elapsed_s <= 4e5


async def test_one_controller_cannot_send_another_s_runs(package, archive):
    async with intake_of(archive) as intake:
        receipt = await Line(intake, controller="lab2").send(package)
    assert {(each.state, each.cause) for each in receipt.runs.values()} == {
        ("refused", "it is lab1's, and came from lab2")
    }
    assert archives.run_ids(archive) == []


async def test_an_update_of_a_run_that_the_archive_lacks_asks_for_the_whole(source, archive):
    batch = Batch(archives.run_ids(source)[:1], raw=False)
    update = pack(source.data_dir, batch, archive.folder / "update")
    async with intake_of(archive) as intake:
        receipt = await Line(intake).send(update)
    assert [each.state for each in receipt.runs.values()] == ["send_whole"]


async def test_a_run_that_does_not_match_its_seal_is_refused_alone(source, archive, tmp_path):
    copy = archives.lab_in(tmp_path / "copy", source.data_dir)
    first, *others = archives.run_ids(copy)
    with archives.changing(copy.data_dir) as db:
        for (name,) in db.execute(
            "SELECT name FROM sqlite_master WHERE type = 'trigger'"
        ).fetchall():
            db.execute(f"DROP TRIGGER {name}")
        db.execute(
            "UPDATE blocks SET readings = zeroblob(length(readings))"
            " WHERE track_id IN (SELECT id FROM tracks WHERE run_id = ?)",
            [first],
        )
    forged = pack(copy.data_dir, Batch([first, *others], raw=True), tmp_path / "forged")
    async with intake_of(archive) as intake:
        receipt = await Line(intake).send(forged)
    assert receipt.runs[first].state == "refused"
    assert "other readings of uv" in receipt.runs[first].cause
    assert archives.run_ids(archive) == others


async def test_what_is_no_archive_is_refused(package, archive):
    (path := archive.folder / "junk").write_bytes(b"no zip")
    junk = replace(package, path=path, pieces=1, digest=hashlib.sha256(b"no zip").hexdigest())
    async with intake_of(archive) as intake:
        assert (await Line(intake).send(junk)).state == "refused"


async def test_malformed_messages_are_counted_and_the_intake_goes_on(package, archive):
    def piece(**changes):
        return json.dumps({"transfer": "0" * 64, "count": 2, "number": 0, "data": "AA=="} | changes)

    bad = [
        *(message(PIECES, text) for text in (b"", b"\xff\xfe", "null", "[" * 50_000, "{}")),
        message(PIECES, b" " * (messages.LARGEST_MESSAGE_BYTES + 1)),
        message(PIECES, piece(count=1), retain=True),
        message("chromd/../spool/piece", piece(count=1)),
        message("chromd//spool/piece", piece(count=1)),
        message(PIECES, piece()),
        message(PIECES, piece(number=2)),
        message(PIECES, piece(number=-1)),
        message(PIECES, piece(count=10**9)),
        message(PIECES, piece(data="not base64!")),
        message(PIECES, piece(transfer="../../etc")),
    ]
    async with intake_of(archive) as intake:
        for count, each in enumerate(bad, 1):
            intake.hear(each)
            assert intake.refused == count, (each.topic, each.payload[:100])
        assert_archived(await Line(intake).send(package), package, archive)
