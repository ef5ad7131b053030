import asyncio
import threading

import aiomqtt

from chromd.daemon.config import MqttConfig
from chromd.daemon.mqtt.session import connect
from support.waiting import eventually


async def test_a_connection_that_ends_with_a_message_queued_leaves_no_callback_behind(broker):
    failures = []
    asyncio.get_running_loop().set_exception_handler(lambda _, found: failures.append(found))
    async with connect(MqttConfig(port=broker.port), "chromd/lab1", "lab1") as session:
        paho = session.client._client
        paho.publish("chromd/lab1/event", "{}")
        paho._sock_close()
        await asyncio.sleep(0)
    await asyncio.sleep(0)
    assert failures == []


async def test_a_connection_that_is_made_after_it_was_called_off_starts_no_task(
    broker, monkeypatch
):
    clients, go_on, connected = [], threading.Event(), threading.Event()
    real_connect = aiomqtt.Client._client_connect

    def connect_late(client):
        clients.append(client)
        go_on.wait()
        real_connect(client)
        connected.set()

    async def attempt():
        async with connect(MqttConfig(port=broker.port), "chromd/lab1", "lab1"):
            pass

    monkeypatch.setattr(aiomqtt.Client, "_client_connect", connect_late)
    task = asyncio.create_task(attempt())
    await eventually(lambda: clients)
    task.cancel()
    await asyncio.wait([task])
    go_on.set()
    await asyncio.to_thread(connected.wait)
    assert asyncio.all_tasks() == {asyncio.current_task()}
    clients[0]._client._sock_close()
