"""One connected page. It is sent more only once it has answered, so a slow link drops and never queues."""

from __future__ import annotations

import asyncio
import math
import time
from collections import deque
from contextlib import suppress

from aiohttp import WSCloseCode, WSMsgType, web

from uvms_vision.console.access import Allowance
from uvms_vision.console.control_owner import STOPPING, ControlOwner
from uvms_vision.console.page_state import PageState, to_json
from uvms_vision.console.protocol import Order, Pulse, Shown, parse
from uvms_vision.console.settings import PictureSettings
from uvms_vision.errors import InputError
from uvms_vision.rig import EYES

_STATE_PERIOD, _PICTURE_POLL = 0.05, 0.01  # s
_UNANSWERED_STATES = 8
_ORDER_COST = 30
"""In messages: an order can cost the tracker a second's work."""


class Page:
    def __init__(
        self, socket: web.WebSocketResponse, board: PageState, helm: ControlOwner, settings: PictureSettings
    ) -> None:
        self._socket, self._board, self._helm, self._settings = socket, board, helm, settings
        self._unanswered: deque[float] = deque()
        self._delay = 0.0
        self._stops = 0
        """How many have come. The page keeps its stop until this shows that it arrived."""
        self._wants_picture = {eye: asyncio.Event() for eye in EYES}
        self._refusals: deque[dict[str, str]] = deque(maxlen=8)

    async def serve(self) -> None:
        """Until the socket closes, or the page breaks the rules."""
        self._helm.join(self, time.monotonic())
        senders = [asyncio.create_task(job) for job in (self._send_states(), *map(self._send_pictures, EYES))]
        try:
            offence = await self._listen()
        finally:
            self._helm.leave(self)
            for sender in senders:
                sender.cancel()
        await self._socket.close(code=WSCloseCode.POLICY_VIOLATION, message=offence.encode())

    async def _listen(self) -> str:
        allowance = Allowance(time.monotonic())
        async for packet in self._socket:
            try:
                message = parse(packet.data if packet.type == WSMsgType.TEXT else "")
            except InputError as error:
                return str(error)
            now = time.monotonic()
            is_costly = isinstance(message, Order) and message.name not in (*STOPPING, "halt")
            if not allowance.spend(_ORDER_COST if is_costly else 1, now):
                return "the page sent too much"
            if isinstance(message, Pulse):
                self._on_pulse(message, now)
            elif isinstance(message, Shown):
                self._wants_picture[message.eye].set()
            else:
                self._on_order(message, now)
        return ""

    def _on_pulse(self, pulse: Pulse, now: float) -> None:
        while self._unanswered and self._unanswered[0] <= pulse.seen:
            self._delay = now - self._unanswered.popleft()
        self._helm.pulse(self, pulse, now)

    def _on_order(self, order: Order, now: float) -> None:
        def refuse(reason: str) -> None:
            self._refusals.append({"order": order.name, "reason": reason})

        self._stops += order.name == "stop"
        try:
            self._helm.order(self, order, now, refuse)
        except InputError as error:
            refuse(str(error))

    async def _send_states(self) -> None:
        with suppress(ConnectionError):
            while True:
                if len(self._unanswered) < _UNANSWERED_STATES:
                    now = time.monotonic()
                    self._unanswered.append(now)
                    helm = (
                        "yours"
                        if self._helm.holder is self
                        else "free"
                        if self._helm.is_free(now)
                        else "taken"
                    )
                    refusals = [self._refusals.popleft() for _ in range(len(self._refusals))]
                    link = {
                        "time": now,
                        "delay": self._delay,
                        "helm": helm,
                        "refusals": refusals,
                        "stops": self._stops,
                    }
                    await self._socket.send_str(to_json({**link, **self._board.readings()}))
                await asyncio.sleep(_STATE_PERIOD)

    async def _send_pictures(self, eye: str) -> None:
        newest, due = (-math.inf, False), 0.0
        with suppress(ConnectionError):
            while True:
                picture, now = self._board.picture(eye), time.monotonic()
                if picture is None or picture.edition <= newest or now < due:
                    await asyncio.sleep(_PICTURE_POLL)
                    continue
                # Credit for one frame is kept, so that jitter does not halve a camera's equal rate.
                newest, due = picture.edition, max(due + 1 / self._settings.rate, now)
                packet = await asyncio.to_thread(picture.packet, self._settings)
                self._wants_picture[eye].clear()
                await self._socket.send_bytes(packet)
                await self._wants_picture[eye].wait()
