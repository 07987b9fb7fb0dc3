"""The demo's broker, which a newcomer's own MQTT client will talk to."""

import asyncio

import aiomqtt

from pn_supervisor.demo.services import running_broker
from tests.support.programs import free_port


async def test_a_new_client_gets_only_the_retained_messages_that_it_asks_for():
    port = free_port()
    async with running_broker(port), aiomqtt.Client("127.0.0.1", port) as first:
        await first.subscribe("#")
        for name in ("theirs", "ours"):
            await first.publish(name, "kept", qos=1, retain=True)
            await anext(first.messages)
        async with aiomqtt.Client("127.0.0.1", port) as second, asyncio.timeout(30):
            await second.subscribe("ours")
            message = await anext(second.messages)
            assert (message.topic.value, message.retain) == ("ours", True)
