"""A script in the place of the console's page, for tests and benchmarks that need no browser."""

from __future__ import annotations

import asyncio
import json
import struct
from collections import deque
from contextlib import suppress
from threading import Thread
from typing import Any

import aiohttp


class Page(Thread):
    """Answers each state and each picture, and connects again whenever the socket closes."""

    def __init__(self, port: int) -> None:
        super().__init__(daemon=True)
        self.state: dict[str, Any] = {}
        self.pictures: deque[dict[str, Any]] = deque(maxlen=10_000)
        """Their headers."""
        self.sticks = [0.0] * 6
        self.is_silent = self.is_leaving = self.is_closed = False
        self._orders: deque[dict[str, Any]] = deque()
        self._address = f"http://127.0.0.1:{port}"
        self.start()

    def order(self, name: str, **fields: object) -> None:
        self._orders.append({"type": name, **fields})

    def run(self) -> None:
        asyncio.run(self._connect())

    async def _connect(self) -> None:
        async with aiohttp.ClientSession() as session:
            while not self.is_closed:
                with suppress(aiohttp.ClientError, ConnectionError):
                    async with session.ws_connect(f"{self._address}/socket", origin=self._address) as link:
                        answers = asyncio.create_task(self._answer(link))
                        while not (self.is_leaving or self.is_closed or answers.done()):
                            await asyncio.sleep(0.005)
                        answers.cancel()
                self.is_leaving = self.is_silent = False
                await asyncio.sleep(0.6)

    async def _answer(self, link: aiohttp.ClientWebSocketResponse) -> None:
        with suppress(ConnectionError):
            async for packet in link:
                if self.is_silent:
                    continue
                if packet.type == aiohttp.WSMsgType.BINARY:
                    (length,) = struct.unpack_from(">I", packet.data)
                    self.pictures.append(json.loads(packet.data[4 : 4 + length]))
                    await link.send_json({"type": "shown", "eye": self.pictures[-1]["eye"]})
                elif packet.type == aiohttp.WSMsgType.TEXT:
                    self.state = packet.json()
                    seen = {"seen": self.state["time"]}
                    await link.send_json({"type": "pulse", "sticks": self.sticks, **seen})
                    while self._orders:
                        await link.send_json({**self._orders.popleft(), **seen})
