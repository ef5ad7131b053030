"""``chromd sign`` and ``chromd signatures``."""

from __future__ import annotations

from typing import Annotated

import typer

from chromd.daemon.cli import output
from chromd.daemon.cli.options import (
    ConfigOption,
    JsonOption,
    ReasonOption,
    RunArgument,
    viewable_config,
)
from chromd.daemon.cli.password_input import StdinOption, read_password
from chromd.daemon.control.client import perform


def sign(
    run: RunArgument,
    config: ConfigOption = None,
    revision: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Default: the newest, which is shown.")
    ] = None,
    reject: Annotated[bool, typer.Option("--reject", help="It needs a --reason.")] = False,
    reason: ReasonOption = None,
    password_stdin: StdinOption = False,
    as_json: JsonOption = False,
) -> None:
    """Sign a result at its next level, or reject it."""
    from chromd.daemon import records
    from chromd.daemon.cli.peak_table import render_result
    from chromd.daemon.store import database, runs
    from chromd.daemon.store.signatures import of_run
    from chromd.engine.result import Result

    settings = viewable_config(config)
    with database.reading(settings.store) as db:
        found = runs.find(db, run)
        result = Result.model_validate_json(records.newest_result(db, found))
        given = sum(each.revision == result.revision for each in of_run(db, found.id))
    if not as_json and revision is None:
        output.console().print(render_result(result))
    meanings, revision = settings.signatures.meanings, revision or result.revision
    act = "reject" if reject else f"sign ({meanings[min(given, len(meanings) - 1)]})"
    password = read_password(f"Password, to {act} revision {revision}", password_stdin)
    arguments = {"run": found.id, "revision": revision, "reject": reject, "reason": reason}
    signed = perform(settings, "sign", password=password, **arguments)
    if as_json:
        output.print_json(signed)
    else:
        verb = "Rejected" if reject else "Signed"
        typer.echo(f"{verb} revision {revision} of {found.id} at level {signed['level']}")


def signatures(run: RunArgument, config: ConfigOption = None, as_json: JsonOption = False) -> None:
    """List the signatures of all of a run's revisions."""
    from chromd.daemon.store import database, results, runs
    from chromd.daemon.store.signatures import of_run, review_of

    with database.reading(viewable_config(config).store) as db:
        run_id = runs.find(db, run).id
        found, newest = of_run(db, run_id), results.newest_revision(db, run_id)
    if as_json:
        output.print_json(found)
        return
    console = output.console()
    console.print(output.plain(f"{run_id}, revision {newest}: {review_of(found, newest)}", "bold"))
    rows = [(s.revision, s.level, s.full_name, s.time[:19], s.statement) for s in found]
    console.print(output.table(["Revision", "Level", "Name", "Time (UTC)", "Meaning"], rows))
