import re
from pathlib import Path

import jsonschema
from openapi_spec_validator import OpenAPIV31SpecValidator

from chromd.daemon.web.endpoints import ENDPOINTS
from chromd.daemon.web.openapi import document
from support.web import api_for, with_assay

MANUAL = Path(__file__).parents[3] / "docs" / "http-api.md"


async def test_the_served_document_is_valid_openapi(lab):
    lab.watch()
    async with api_for(lab) as (_, api):
        served = (await api.get("/openapi.json")).json()
    assert not [error.message for error in OpenAPIV31SpecValidator(served).iter_errors()]


def declared(path, response):
    """The schema that the document gives for this response's status and type."""
    responses = document()["paths"][f"/api/v1{path}"]["get"]["responses"]
    media_type = response.headers["content-type"].partition(";")[0]
    return responses[str(response.status_code)]["content"][media_type]["schema"]


async def test_errors_and_downloads_are_as_declared(lab):
    lab.watch()
    async with api_for(with_assay(lab)) as (_, api):
        for run, status in (("unknown", 400), ("a/b", 404)):
            response = await api.get(f"/runs/{run}/result")
            assert response.status_code == status
            schema = declared("/runs/{run}/result", response)
            jsonschema.validate(response.json(), schema | {"additionalProperties": False})
        for kind in ("raw.csv", "raw.xlsx", "raw.cdf"):
            response = await api.get("/runs/hplc-000005/download", params={"format": kind})
            assert declared("/runs/{run}/download", response)["format"] == "binary"


def test_a_download_declares_the_types_of_its_own_formats():
    report = document()["paths"]["/api/v1/sequences/{sequence}/report"]["get"]
    assert set(report["responses"]["200"]["content"]) == {
        "application/pdf",
        "text/html",
        "text/csv",
        "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    }


def test_the_manual_has_every_route():
    routes = MANUAL.read_text().partition("## Routes")[2]
    named = set(re.findall(r"`([^`]+)`", routes))
    for endpoint in ENDPOINTS:
        short = endpoint.path.replace("/instruments/{instrument}", "I").replace("/runs/{run}", "R")
        assert short.removeprefix("I/sequences/") in named
