import pytest

from chromd.daemon.access.errors import ConflictError
from chromd.daemon.operations import Caller, perform
from support.scripted import bench_for, ramp, table
from support.waiting import eventually


async def as_bob(bench, operation, **arguments):
    return await perform(bench.controller.context(Caller("bob", "test")), operation, arguments)


async def test_a_sequence_that_someone_has_added_to_is_not_changed_blindly(lab):
    lines = [{"sample": {"name": "a"}}]
    async with bench_for(
        lab.add({"adc": table("fid")}, run_time_s=600, trigger="command")
    ) as bench:
        await bench.send(ramp(0, 5))
        await eventually(lambda: not bench.instrument.missing())
        await bench.ask("submit_sequence", name="tray", lines=lines * 2)
        await as_bob(
            bench, "append_to_sequence", instrument="gc1", lines=lines, expected_revision=1
        )
        for operation, arguments in [
            ("append_to_sequence", {"lines": lines}),
            ("skip_injection", {"number": 2}),
            ("abort_sequence", {}),
        ]:
            with pytest.raises(ConflictError, match=r"revision 2, changed by bob \(test\)"):
                await bench.ask(operation, expected_revision=1, **arguments)
        after = await bench.ask("skip_injection", number=2, expected_revision=2)
        assert [each.state for each in after.injections[1:]] == ["skipped", "pending"]


async def test_a_result_that_someone_has_revised_is_not_revised_blindly(lab):
    async with bench_for(lab.add({"adc": table("fid")}, run_time_s=5)) as bench:
        await bench.send(ramp(0, 60))
        await eventually(lambda: lab.runs("complete") and lab.result(lab.runs("complete")[0]))
        await bench.processed()
        run = lab.runs("complete")[0]
        await as_bob(bench, "reprocess", runs=[run.id], expected_revision=1)
        with pytest.raises(ConflictError, match=r"revision 2, changed by bob \(test\)"):
            await as_bob(bench, "reprocess", runs=[run.id], expected_revision={run.id: 1})
        assert lab.result(run)["revision"] == 2
