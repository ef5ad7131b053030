"""The command that shows the revisions of methods."""

from __future__ import annotations

from typing import Annotated

import typer
from rich.text import Text

from chromd.daemon.cli import output
from chromd.daemon.cli.options import ConfigOption, JsonOption, viewable_config
from chromd.engine.errors import InputError

STYLES = {"+": "green", "-": "red", "@": "cyan"}


def methods(
    name: Annotated[str | None, typer.Argument(help="Only this method's revisions.")] = None,
    revision: Annotated[int | None, typer.Argument(help="Show what this one changed.")] = None,
    config: ConfigOption = None,
    against: Annotated[
        int | None, typer.Option(metavar="N", help="Compare with this one, not the one before.")
    ] = None,
    text: Annotated[bool, typer.Option("--text", help="Print the revision's text.")] = False,
    controller: Annotated[
        str, typer.Option(metavar="ID", help="For revisions that came with this one's runs.")
    ] = "",
    as_json: JsonOption = False,
) -> None:
    """List the revisions of methods, or show the difference between two."""
    from chromd.daemon.store import contents, database, methods
    from chromd.engine.settings import suggest

    if revision is None and (text or against is not None):
        raise InputError("--text and --against need a method's name and a revision")
    with database.reading(viewable_config(config).store) as db:
        every = contents.METHOD.rows(db)
        rows = [row for row in every if name in (None, row["name"])]
        if name is not None and not rows:
            known = sorted({row["name"] for row in every})
            raise InputError(f"no method {name!r}; {suggest(name, known)}")
        if name is None or revision is None:
            _list([row for row in rows if controller in ("", row["controller"])], as_json)
            return
        numbers = {row["revision"] for row in rows if row["controller"] == controller}
        if not numbers:
            owners = ", ".join(sorted({row["controller"] for row in rows} - {""})[:5])
            raise InputError(f"say whose {name} you mean with --controller, such as {owners}")
        if missing := {revision, revision if against is None else against} - numbers:
            raise InputError(f"{name} has no revision {min(missing)}; `chromd methods` lists them")
        old, new = (
            methods.find(db, name, n, controller) for n in (against or revision - 1, revision)
        )
    assert new
    difference = methods.difference(old, new)
    if as_json:
        output.print_json({**vars(new.info), "text": new.source.text, "difference": difference})
    elif text:
        # Into a file it goes exactly, so that it has the same digest when it is loaded again.
        exact = not output.console().is_terminal
        lines = (output.plain(line).plain for line in new.source.text.split("\n"))
        typer.echo(new.source.text.encode() if exact else "\n".join(lines), nl=False)
    else:
        output.console().print(Text("\n").join(difference_lines(difference)), soft_wrap=True)


def difference_lines(difference: str) -> list[Text]:
    """A diff in colour."""
    return [output.plain(line, STYLES.get(line[:1], "")) for line in difference.splitlines()]


def _list(rows: list[dict[str, object]], as_json: bool) -> None:
    keys = ("name", "revision", "created", "controller", "digest")
    if as_json:
        output.print_json([{key: row[key] for key in keys} for row in rows])
        return
    cells = [[*(row[key] for key in keys[:-1]), str(row["digest"])[:12]] for row in rows]
    headings = ["Method", "Revision", "Stored (UTC)", "Controller", "Digest"]
    output.console().print(output.table(headings, cells))
