import asyncio
import json
import socket
import ssl

import jsonschema
import numpy as np
import pytest
import trustme

from chromd.daemon.operations.registry import OPERATIONS, Operation
from chromd.daemon.web.endpoints import ENDPOINTS
from chromd.drivers import Samples
from chromd.engine import InputError
from support.lab import PASSWORD
from support.scripted import bench_for, ramp, table
from support.waiting import eventually
from support.web import api_for, with_assay, with_http

RUN = "hplc-000005"


@pytest.fixture(autouse=True)
def _an_instrument(lab):
    lab.add({"adc": table("fid")}, trigger="command")


async def test_every_answer_is_as_the_openapi_document_says(lab):
    places = {"run": RUN, "instrument": "gc1", "sequence": "last"}
    queries = {"trends": {"instrument": "hplc"}, "compare_revisions": {"before": 1, "after": 1}}
    async with api_for(with_assay(lab)) as (bench, api):
        await bench.send(ramp(0, 50))
        document = (await api.get("/openapi.json")).json()
        for endpoint in ENDPOINTS:
            described = document["paths"][f"/api/v1{endpoint.path}"][endpoint.method.lower()]
            if endpoint.method == "GET" and "download" not in endpoint.operation:
                query = queries.get(endpoint.operation)
                response = await api.get(endpoint.path.format(**places), params=query)
                assert response.status_code == 200, response.text
                schema = described["responses"]["200"]["content"]["application/json"]["schema"]
                jsonschema.validate(
                    response.json(), schema | {"components": document["components"]}
                )


async def test_runs_are_searched_paged_and_downloaded(lab):
    async def names(**query):
        return [run["sample"]["name"] for run in (await api.get("/runs", params=query)).json()]

    async with api_for(with_assay(lab)) as (_, api):
        assert await names(sample_type="standard", limit=2) == ["Standard 2", "Standard 3"]
        assert set(await names(text="l-0931")) == {"Cola, lot 4471"}
        assert await names(text="%") == await names(text="' OR 1=1 --") == []
        assert await names(before=lab.runs()[1].id) == ["Water"]
        exported = await api.get(f"/runs/{RUN}/download", params={"format": "raw.csv"})
        assert exported.text.startswith("time_min,uv")
        assert exported.headers["content-disposition"].startswith("attachment")
        trends = (await api.get("/trends", params={"instrument": "hplc"})).json()
    (amounts,) = [t for t in trends if (t["subject"], t["figure"]) == ("caffeine", "amount")]
    assert {point["upper"] for point in amounts["points"]} == {None, 100.2}


async def test_a_revision_is_previewed_saved_with_a_reason_and_never_overwritten(lab):
    change = {"expected_revision": 1, "integration": {"uv": {"area_reject": 1e9}}}
    async with api_for(with_assay(lab)) as (_, api):
        route = f"/runs/{RUN}/revisions"
        preview = (await api.post(route, json=change | {"dry_run": True})).json()
        assert preview["result"]["signals"][0]["peaks"] == []
        assert (await api.post(route, json=change)).status_code == 400
        saved = await api.post(route, json=change | {"reason": "noise"})
        assert saved.json()["result"]["method"]["revision"] == 2
        late = await api.post(route, json=change | {"reason": "mine"})
        assert (late.status_code, late.json()["code"]) == (409, "conflict")
        assert (await api.get(f"/runs/{RUN}/result", params={"revision": 1})).json()["signals"][0][
            "peaks"
        ]


async def test_a_zoom_into_a_long_run_has_every_sample(lab):
    async with api_for(lab) as (bench, api):
        await bench.send(ramp(0, 1))
        await api.post("/instruments/gc1/start")
        await bench.send(ramp(1, 100_001))
        await eventually(
            lambda: any(h.raw.last_min > 166 for h in bench.controller.history.channels.values())
        )
        (whole,) = (await api.get("/instruments/gc1/live")).json()
        (zoom,) = (await api.get("/instruments/gc1/live?start_min=10&end_min=11")).json()
    assert (len(whole["raw"]["values"]) <= 2002, whole["raw"]["values"][-1]) == (True, 100_000)
    assert set(np.diff(zoom["raw"]["values"])) == {1}


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "evil.example"},
        {"Host": "127.0.0.1.evil.example"},
        {"Origin": "http://evil.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ],
)
async def test_a_foreign_host_or_origin_is_refused(lab, headers):
    async with api_for(lab) as (bench, api):
        await bench.send(ramp(0, 1))
        assert (await api.post("/instruments/gc1/start", headers=headers)).status_code == 403
        assert (await api.get("/runs", headers=headers)).status_code == 403
    assert lab.runs() == []


async def test_bad_requests_get_an_error_that_names_the_cause(lab):
    async with api_for(lab) as (_, api):
        for body in (
            b"[",
            b"[]",
            b'{"sample": {"name": "\\ud800"}}',
            b"[" * 10**5,
            bytes(2**22 + 1),
        ):
            assert (await api.post("/instruments/gc1/start", content=body)).status_code == 400
        assert "did you mean 'limit'" in (await api.get("/runs?limt=1")).json()["error"]
        assert (await api.post("/instruments/gc1/stop")).status_code == 409
        assert (await api.get("/nothing")).status_code == 404


@pytest.mark.parametrize("settings", [{"host": "0.0.0.0"}, {"allowed_hosts": ["lab.example"]}])
async def test_with_no_users_only_loopback_is_served(lab, settings):
    with_http(lab, **settings)
    with pytest.raises(InputError, match="chromd user add"):
        async with bench_for(lab):
            pass


async def test_every_route_is_guarded_for_every_role(lab, monkeypatch):
    async def who(
        context,
        instrument: str = "",
        run: str = "",
        sequence: str = "",
        alarm: str = "",
        content: bytes = b"",
    ):
        return context.caller.user

    roles = ("viewer", "operator", "analyst", "reviewer", "administrator")
    tokens = {role: lab.add_user(role, role) for role in roles} | {"nobody": "guess"}
    async with api_for(lab) as (_, api):
        bearer = {name: {"Authorization": f"Bearer {token}"} for name, token in tokens.items()}
        allowed = {
            r: (await api.get("/whoami", headers=bearer[r])).json()["permissions"] for r in roles
        }
        for name, known in OPERATIONS.items():
            monkeypatch.setitem(OPERATIONS, name, Operation(who, known.permission))
        for endpoint in ENDPOINTS:
            needed = OPERATIONS[endpoint.operation].permission
            for name, headers in bearer.items():
                path = endpoint.path.replace("{", "").replace("}", "")
                status = (await api.request(endpoint.method, path, headers=headers)).status_code
                may = needed == "anyone" or needed in ("users", *allowed.get(name, ()))
                expected = 401 if name == "nobody" and needed != "anyone" else 200 if may else 403
                assert status == expected, (endpoint, name)
        assert (await api.get("/stream")).status_code == 401


async def test_a_login_over_tls_sets_a_cookie_that_scripts_cannot_read(lab):
    authority, context = trustme.CA(), ssl.create_default_context()
    authority.configure_trust(context)
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        lab.folder / "web.pem"
    )
    lab.add_user("ann", "administrator")
    async with api_for(lab, verify=context, cert_file="web.pem") as (_, api):
        response = await api.post("/login", json={"user": "ann", "password": PASSWORD})
        assert all(
            word in response.headers["set-cookie"] for word in ("HttpOnly", "Secure", "strict")
        )
        assert (await api.get("/instruments")).json()[0]["name"] == "gc1"
        await api.post("/logout")
        assert (await api.get("/instruments")).status_code == 401


async def test_fifty_viewers_with_one_stalled_cost_no_sample(lab):
    async def view():
        async with api.stream("GET", "/stream") as events:
            async for line in events.aiter_lines():
                if line.startswith("data:"):
                    run = json.loads(line[5:])["instruments"][0]["run"]
                    (live,) = (await api.get("/instruments/gc1/live?points=200")).json()
                    if run and live["raw"]["values"][-1:] == [19_999]:
                        return

    async with api_for(lab) as (bench, api):
        await bench.send(Samples(np.array([-0.1]), np.zeros((1, 1))))
        await api.post("/instruments/gc1/start")
        with socket.socket() as stalled:
            stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
            stalled.connect(("127.0.0.1", api.base_url.port))
            stalled.sendall(b"GET /plotly.min.js HTTP/1.1\r\nHost: localhost\r\n\r\n" * 3)
            viewers = asyncio.gather(*(view() for _ in range(49)))
            await bench.send(*(ramp(n, n + 100) for n in range(0, 20_000, 100)))
            await viewers
    assert lab.values(*lab.runs()) == list(range(20_000))
