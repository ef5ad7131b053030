"""The routes: the API, the status stream, and the page's files."""

from __future__ import annotations

import asyncio
from collections.abc import AsyncIterator
from functools import partial
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

from pydantic_core import to_json
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response, StreamingResponse
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Scope

from chromd.daemon.errors import RefusedError
from chromd.daemon.store.writer import Writer
from chromd.daemon.web import openapi
from chromd.daemon.web.config import HttpConfig
from chromd.daemon.web.door import Door, refusal_of
from chromd.daemon.web.endpoints import ENDPOINTS, PREFIX
from chromd.daemon.web.guard import Guard
from chromd.daemon.web.monitoring import monitoring_routes
from chromd.engine.errors import InputError

STATIC = Path(str(files("chromd.daemon.web") / "static"))
STATUS_EVERY_S = 1.0


class _Revalidated(StaticFiles):
    """A browser asks each time whether a file has changed, so an upgrade shows at once."""

    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers["Cache-Control"] = "no-cache"
        return response


def make_app(door: Door, config: HttpConfig, closing: asyncio.Event, writer: Writer) -> ASGIApp:
    """The whole site. Streams end once ``closing`` is set."""
    api = [Route(e.path, partial(door.answer, e), methods=[e.method]) for e in ENDPOINTS]
    api += [Route("/stream", partial(_stream, door, closing)), Route("/openapi.json", _openapi)]
    routes = [
        Mount(PREFIX, routes=api),
        Route("/openapi.json", _openapi),
        *monitoring_routes(door, writer),
        Route("/plotly.min.js", _plotly),
        Mount("/", _Revalidated(directory=STATIC, html=True)),
    ]
    handlers = {InputError: refusal_of, RefusedError: refusal_of, HTTPException: _not_served}
    return Guard(Starlette(routes=routes, exception_handlers=handlers), config)  # type: ignore[arg-type]


async def _stream(door: Door, closing: asyncio.Event, request: Request) -> Response:
    """A viewer that stalls only stops its own stream: nothing is queued for it."""
    first = await door.perform(request, "status", {})

    async def events() -> AsyncIterator[bytes]:
        status = first
        while not closing.is_set():
            yield b"retry: 1000\ndata: " + to_json(status) + b"\n\n"
            await asyncio.sleep(STATUS_EVERY_S)
            try:
                # Asked anew each time, so that a session that has locked sees no more.
                status = await door.perform(request, "status", {})
            except RefusedError:
                return

    return StreamingResponse(events(), media_type="text/event-stream")


def _openapi(request: Request) -> Response:
    return JSONResponse(openapi.document())


def _plotly(request: Request) -> Response:
    """From the installed package, which is large and so is not imported."""
    spec = find_spec("plotly")
    assert spec
    path = Path(str(spec.origin)).parent / "package_data" / "plotly.min.js"
    return FileResponse(path, headers={"Cache-Control": "max-age=86400"})


def _not_served(request: Request, error: HTTPException) -> Response:
    return JSONResponse({"error": error.detail}, error.status_code, error.headers)
