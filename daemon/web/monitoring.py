"""``/metrics`` for Prometheus, and ``/healthz`` for any probe."""

from __future__ import annotations

import asyncio
from contextlib import suppress

from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from chromd.daemon.access.permissions import Permission
from chromd.daemon.operations.instruments import status
from chromd.daemon.operations.registry import Context, operation
from chromd.daemon.store.reader import ReadError
from chromd.daemon.store.writer import Writer
from chromd.daemon.web.door import Door
from chromd.daemon.web.metrics import FleetScrape, Scrape

TEXT_FORMAT = "text/plain; version=0.0.4; charset=utf-8"
# What is known without the store is served even while it is busy or failing.
STORE_PATIENCE_S = 2.0


@operation(Permission.VIEW, passive=True)
async def metrics(context: Context) -> str:
    """The daemon's metrics, in Prometheus's text format."""
    if context.collector:
        is_storing = _is_storing(context.services.writer)
        fleet = await status(context)
        return FleetScrape(fleet, context.collector.intake, is_storing=is_storing).text()
    controller, services = context.controller, context.services
    amounts = {}
    with suppress(ReadError, TimeoutError):
        async with asyncio.timeout(STORE_PATIENCE_S):
            await controller.tally.catch_up(services.reader)
            amounts = await services.reader.read(controller.amounts.read)
    now = await status(context)
    return Scrape(now, controller.tally, amounts, is_storing=_is_storing(services.writer)).text()


def monitoring_routes(door: Door, writer: Writer) -> list[Route]:
    """Both routes. The probe is open to anyone, so it says nothing but yes or no."""

    async def scrape(request: Request) -> Response:
        return Response(await door.perform(request, "metrics", {}), media_type=TEXT_FORMAT)

    async def probe(request: Request) -> Response:
        if _is_storing(writer):
            return PlainTextResponse("ok\n")
        return PlainTextResponse("not storing\n", 503)

    return [Route("/metrics", scrape), Route("/healthz", probe)]


def _is_storing(writer: Writer) -> bool:
    return not writer.fault and writer.is_alive and writer.has_room
