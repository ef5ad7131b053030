"""A daemon that serves HTTP, with the assay's sequence in its store."""

from contextlib import asynccontextmanager, closing

import httpx

from chromd.daemon.store.database import open_for_writing
from support.assay import store_assay
from support.mosquitto import free_port
from support.scripted import bench_for


def with_http(lab, **settings):
    """Turn HTTP on, and return the page's address."""
    lab.config["http"] = {"port": free_port(), **settings}
    lab.save()
    return f"http{'s' * ('cert_file' in settings)}://127.0.0.1:{lab.config['http']['port']}"


def with_assay(lab):
    lab.data_dir.mkdir(exist_ok=True)
    with closing(open_for_writing(lab.data_dir)) as db, db.atomic():
        store_assay(db)
    return lab


@asynccontextmanager
async def api_for(lab, verify=False, **settings):
    """A bench, and a client of its API."""
    base_url = with_http(lab, **settings) + "/api/v1"
    async with (
        bench_for(lab) as bench,
        httpx.AsyncClient(base_url=base_url, timeout=60, trust_env=False, verify=verify) as api,
    ):
        yield bench, api
