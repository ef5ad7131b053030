"""Signing a result, or rejecting it."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Annotated

from pydantic import Field
from sqlite_utils import Database

from chromd.daemon.access.authentication import confirm_password, has_users
from chromd.daemon.access.permissions import Permission
from chromd.daemon.clock import utc_label
from chromd.daemon.errors import RefusedError
from chromd.daemon.operations.registry import Context, operation
from chromd.daemon.records import newest_result
from chromd.daemon.services import Services
from chromd.daemon.store import runs, signatures
from chromd.daemon.store.logbook import Entry
from chromd.daemon.store.results import FIRST_ON_ARCHIVE
from chromd.daemon.store.signatures import Signature
from chromd.engine.errors import InputError
from chromd.engine.result import Result

if TYPE_CHECKING:
    from chromd.daemon.store.users import User

BY_LEVEL = (Permission.SIGN, Permission.REVIEW, Permission.APPROVE)
Comment = Annotated[str, Field(min_length=1, max_length=2000)]


@operation(Permission.VIEW)
async def sign(
    context: Context,
    run: str,
    revision: int,
    password: str,
    reject: bool = False,
    reason: Comment | None = None,
) -> Signature:
    """Sign the revision that the caller has seen, at its next level. That level sets who may."""
    services = context.services
    if not await has_users(services):
        raise RefusedError("a signature needs a user; add the first with `chromd user add`")
    if reject and not reason:
        raise InputError("a rejection needs a reason")
    user = await confirm_password(services, context.caller.user, password)
    # An API token that was narrowed does not sign with all its user's permissions.
    allowed = set(user.permissions) & set(context.login.permissions if context.login else ())
    user = user.model_copy(update={"permissions": sorted(allowed)})
    sign_it = partial(_sign, services, user, run, revision, reject, reason)
    return await services.writer.commit(sign_it)


def _sign(
    services: Services,
    user: User,
    name: str,
    revision: int,
    rejects: bool,
    comment: str | None,
    db: Database,
) -> Signature:
    run, meanings = runs.find(db, name), services.config.signatures.meanings
    document = newest_result(db, run)
    level = _next_level(db, Result.model_validate_json(document), revision, user)
    # Each revision is signed in one store only, or two could give the same level to two people.
    if services.config.archive and revision < FIRST_ON_ARCHIVE:
        raise RefusedError(
            f"revision {revision} of {run.id} was made on {run.controller}; "
            "sign it there, or reprocess it here and sign the new revision"
        )
    if services.config.spools and revision >= FIRST_ON_ARCHIVE:
        raise RefusedError(
            f"revision {revision} of {run.id} was made on the archive; sign it there"
        )
    signature = Signature(
        run_id=run.id,
        revision=revision,
        result_digest=signatures.digest_of(document),
        level=level,
        signer=user.name,
        full_name=user.full_name,
        meaning=meanings[min(level, len(meanings)) - 1],
        rejects=rejects,
        completes=level >= len(meanings) and not rejects,
        comment=comment,
        time=utc_label(),
    )
    signatures.add(db, signature)
    message = f"{user.full_name} signed revision {revision} of {run.id}: {signature.statement}"
    review = signatures.review_of([signature], revision)
    details = {"revision": revision, "level": level, "review": review}
    entry = Entry("signed", message, instrument=run.instrument, run_id=run.id, details=details)
    services.logbook.store(db, entry)
    return signature


def _next_level(db: Database, result: Result, revision: int, user: User) -> int:
    what = f"revision {revision} of {result.run.id}"
    if revision != result.revision:
        raise RefusedError(f"{what} is not the newest, {result.revision}; look at that first")
    if result.provisional:
        raise RefusedError(f"{what} is provisional, and will be replaced")
    earlier = [s for s in signatures.of_run(db, str(result.run.id)) if s.revision == revision]
    if (review := signatures.review_of(earlier, revision)) in ("approved", "rejected"):
        raise RefusedError(f"{what} is {review} already; only a new revision can be signed")
    if any(signature.signer == user.name for signature in earlier):
        raise RefusedError(f"you have signed {what}; the next level is someone else's")
    if (needed := BY_LEVEL[len(earlier)]) not in user.permissions:
        raise RefusedError(f"level {len(earlier) + 1} of {what} needs the permission {needed}")
    return len(earlier) + 1
