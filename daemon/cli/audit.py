"""The command that lists the audit trail."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.text import Text

from chromd.daemon.access.permissions import Permission
from chromd.daemon.cli import output
from chromd.daemon.cli.methods import difference_lines
from chromd.daemon.cli.options import ConfigOption, JsonOption, authorise, config_from
from chromd.daemon.cli.runs import LastOption
from chromd.daemon.clock import label_of, parse_time

if TYPE_CHECKING:
    from chromd.daemon.store.audit import Entry

LONGEST_VALUE = 400
# A person has no use for these, and --json has them.
UNSHOWN = ("_sha256", "method_digest", "created", "basis", "rows")
Name = Annotated[str | None, typer.Option(metavar="NAME", help="Only this one's entries.")]
Time = Annotated[str | None, typer.Option(metavar="TIME", help="ISO 8601; local unless it says.")]


def audit(
    run: Annotated[str | None, typer.Argument(help="Only this run's, even if deleted.")] = None,
    config: ConfigOption = None,
    user: Name = None,
    action: Name = None,
    subject: Name = None,
    since: Time = None,
    until: Time = None,
    last: LastOption = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Also the entries that vouch for the logbook.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """List who changed what, when and why, oldest first."""
    from chromd.daemon.integrity.verification import resolve_run
    from chromd.daemon.store import audit, database

    settings = config_from(config)
    authorise(settings, Permission.AUDIT)
    with database.reading(settings.store) as db:
        tests = {
            "run_id = ?": run and resolve_run(db, run),
            "actor = ?": user,
            "action = ?": action,
            "subject = ?": subject,
            "time >= ?": since and label_of(parse_time(since)),
            "time < ?": until and label_of(parse_time(until)),
            "action != ?": None if everything or action else audit.LOGGED,
        }
        given = {test: audit.storable(value) for test, value in tests.items() if value}
        where = " AND ".join(given) or "true"
        own = list(audit.entries(db, where, *given.values(), last=last or -1))
        foreign = audit.restored_entries(db, where, *given.values()) if run else []
    entries = [*foreign, *own][-(last or 0) :]
    restored = len(entries) - len(own)
    values = [
        {"old": audit.parsed(each.old), "new": audit.parsed(each.new), "restored": n < restored}
        for n, each in enumerate(entries)
    ]
    if as_json:
        typer.echo(audit.canonical([vars(e) | v for e, v in zip(entries, values, strict=True)]))
        return
    console = output.console()
    for entry, value in zip(entries, values, strict=True):
        console.print(Text("\n    ").join(_lines(entry, **value)), soft_wrap=True)


def _lines(entry: Entry, old: Any, new: Any, restored: bool) -> Iterator[Text]:
    where = ", ".join(map(str, filter(None, [entry.door, entry.origin])))
    heading = f"{entry.id}  {entry.time}  {entry.actor} ({where})  {entry.action}  {entry.subject}"
    yield output.plain(heading + "  (from another store)" * restored, "bold")
    if entry.reason:
        yield output.plain(f"why: {entry.reason}")
    if isinstance(new, list):
        yield from (output.plain("; ".join(_changes({}, row))) for row in new)
        return
    old, new = (v if isinstance(v, dict) else {} if v is None else {"value": v} for v in (old, new))
    difference = str(new.pop("difference", ""))
    if "settings" not in new:
        yield from map(output.plain, _changes(old, new))
    yield from difference_lines(difference)


def _changes(old: dict[str, Any], new: dict[str, Any]) -> Iterator[str]:
    for key in old | new:
        was, now = (f"{side.get(key)!s:.{LONGEST_VALUE}}" for side in (old, new))
        if old.get(key) != new.get(key) and not key.endswith(UNSHOWN):
            yield f"{key}: {was} -> {now}" if old.get(key) is not None else f"{key}: {now}"
