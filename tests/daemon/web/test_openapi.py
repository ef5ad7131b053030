import re
from pathlib import Path

from openapi_spec_validator import OpenAPIV31SpecValidator

from chromd.daemon.web.endpoints import ENDPOINTS
from support.web import api_for

MANUAL = Path(__file__).parents[3] / "docs" / "http-api.md"


async def test_the_served_document_is_valid_openapi(lab):
    lab.watch()
    async with api_for(lab) as (_, api):
        document = (await api.get("/openapi.json")).json()
    assert not [error.message for error in OpenAPIV31SpecValidator(document).iter_errors()]


def test_the_manual_has_every_route():
    routes = MANUAL.read_text().partition("## Routes")[2]
    named = set(re.findall(r"`([^`]+)`", routes))
    for endpoint in ENDPOINTS:
        short = endpoint.path.replace("/instruments/{instrument}", "I").replace("/runs/{run}", "R")
        assert short.removeprefix("I/sequences/") in named
