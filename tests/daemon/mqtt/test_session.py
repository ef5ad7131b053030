import asyncio

from chromd.daemon.config import MqttConfig
from chromd.daemon.mqtt.session import connect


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
