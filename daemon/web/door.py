"""From an HTTP request to an operation, and from its outcome to a response."""

from __future__ import annotations

import asyncio
import json
import logging
from collections.abc import Callable
from typing import Any

from pydantic_core import to_json
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response

from chromd.daemon.access.errors import code_of
from chromd.daemon.errors import RefusedError
from chromd.daemon.operations import Caller, Context, perform
from chromd.daemon.operations.downloads import Download
from chromd.daemon.operations.sessions import Issued
from chromd.daemon.web.endpoints import Endpoint
from chromd.engine.errors import InputError

log = logging.getLogger(__name__)

COOKIE = "chromd_session"
LARGEST_BODY_BYTES = 2**22
BODY_TIMEOUT_S = 30.0
STATUSES = {"bad_input": 400, "not_logged_in": 401, "password_expired": 401, "not_permitted": 403}


class Door:
    """Knows how HTTP carries a credential and arguments. ``perform`` judges both."""

    def __init__(self, context_of: Callable[[Caller], Context]) -> None:
        self._context_of = context_of

    async def perform(self, request: Request, operation: str, arguments: dict[str, Any]) -> Any:
        """Do an operation for whoever holds the request's token or cookie."""
        scheme, _, bearer = request.headers.get("authorization", "").partition(" ")
        token = (
            bearer.strip() if scheme.lower() == "bearer" else request.cookies.get(_cookie(request))
        )
        caller = Caller(
            "anyone on this machine", "http", request.client.host if request.client else None
        )
        return await perform(self._context_of(caller), operation, arguments, token)

    async def answer(self, endpoint: Endpoint, request: Request) -> Response:
        """Serve one route of the API."""
        arguments = await _arguments(endpoint, request) | request.path_params
        # Shielded: a browser that goes away must not leave an operation half done.
        doing = asyncio.create_task(self.perform(request, endpoint.operation, arguments))
        try:
            answer = await asyncio.shield(doing)
        except (InputError, RefusedError):
            raise
        except Exception:
            log.exception("the operation %r failed", endpoint.operation)
            return JSONResponse({"error": "the daemon failed at this; see its log"}, 500)
        if isinstance(answer, Download):
            disposition = {"Content-Disposition": f'attachment; filename="{answer.name}"'}
            return Response(answer.content, media_type=answer.media_type, headers=disposition)
        response = Response(to_json(answer), media_type="application/json")
        if isinstance(answer, Issued):
            secure = request.url.scheme == "https"
            response.set_cookie(
                _cookie(request), answer.token, httponly=True, samesite="strict", secure=secure
            )
        elif endpoint.operation == "logout":
            response.delete_cookie(_cookie(request))
        return response


def refusal_of(request: Request, error: InputError | RefusedError) -> Response:
    """The response for an operation that was not done."""
    code = code_of(error)
    body = json.dumps({"error": str(error), "code": code})
    return Response(body, STATUSES.get(code, 409), media_type="application/json")


def _cookie(request: Request) -> str:
    """Cookies know no ports, and one machine may run a controller and a collector."""
    return f"{COOKIE}_{request.scope['server'][1]}"


async def _arguments(endpoint: Endpoint, request: Request) -> dict[str, Any]:
    if endpoint.method == "GET":
        return dict(request.query_params)
    body = await _body(request)
    if endpoint.upload:
        return {**request.query_params, endpoint.upload: body}
    try:
        document = json.loads(body or b"{}")
        # Half a surrogate pair passes for JSON, but can be neither stored nor sent on.
        to_json(document)
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict):
        raise InputError("the body must be a JSON object")
    return document


async def _body(request: Request) -> bytes:
    body = bytearray()
    try:
        async with asyncio.timeout(BODY_TIMEOUT_S):
            async for chunk in request.stream():
                body += chunk
                if len(body) > LARGEST_BODY_BYTES:
                    raise InputError(f"a request holds {LARGEST_BODY_BYTES >> 20} MiB at most")
    except (TimeoutError, ClientDisconnect):
        raise InputError("the request's body did not arrive") from None
    return bytes(body)
