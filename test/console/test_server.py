"""The real server on a loopback port of its own, with a real WebSocket client."""

import asyncio
import json
import math
import struct
import time
from contextlib import AsyncExitStack, asynccontextmanager
from functools import wraps

import aiohttp
import cv2
import numpy as np
import pytest
from console.vehicle_log import Log

from uvms_vision.console import server
from uvms_vision.console.access import Allowance, read_token
from uvms_vision.console.page_state import PageState
from uvms_vision.console.server import Server
from uvms_vision.console.settings import ConsoleSettings
from uvms_vision.errors import InputError
from uvms_vision.imaging.frames import Frame

TOKEN = "a-token-for-the-tests"
STAMP = 1_800_000_000_123_456_789


class Console:
    def __init__(self, **settings):
        self.board, self.log = PageState(), Log()
        self.server = Server(self.board, self.log, ConsoleSettings(port=0, max_delay=60, **settings))

    @asynccontextmanager
    async def page(self, query="", **headers):
        headers = {"Origin": self.server.address.rstrip("/"), **headers}
        async with (
            aiohttp.ClientSession() as session,
            session.ws_connect(f"{self.server.address}socket{query}", headers=headers) as socket,
        ):
            yield socket


@pytest.fixture
def console():
    console = Console()
    yield console
    console.server.close()


def synchronous(test):
    return wraps(test)(lambda *args, **named: asyncio.run(asyncio.wait_for(test(*args, **named), 60)))


async def until(condition):
    while not condition():
        await asyncio.sleep(0.01)


async def state(socket, wanted=lambda _: True, sticks=(0,) * 6):
    """Answer states, as the page does, up to the first that is wanted."""
    while True:
        newest = await socket.receive_json()
        await socket.send_json({"type": "pulse", "seen": newest["time"], "sticks": sticks})
        if wanted(newest):
            return newest


async def picture(socket):
    while (packet := await socket.receive()).type != aiohttp.WSMsgType.BINARY:
        assert packet.type == aiohttp.WSMsgType.TEXT
    end = 4 + struct.unpack(">I", packet.data[:4])[0]
    return json.loads(packet.data[4:end]), cv2.imdecode(np.frombuffer(packet.data[end:], np.uint8), 1)


async def closing(socket):
    while (packet := await socket.receive()).type == aiohttp.WSMsgType.TEXT:
        pass
    return packet.data, packet.extra


@synchronous
async def test_it_serves_its_own_files_and_no_others(console):
    async with aiohttp.ClientSession() as session:
        page = await session.get(console.server.address)
        assert "main.js" in await page.text()
        assert "default-src 'self'" in page.headers["Content-Security-Policy"]
        for name in ("server.py", "..%2Fserver.py", "static/main.js"):
            assert (await session.get(console.server.address + name)).status == 404


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": ""},
        {"Origin": "null"},
        {"Origin": "http://["},
        {"Origin": "http://other.invalid"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "http://other.invalid", "Host": "other.invalid"},
    ],
)
@synchronous
async def test_another_sites_page_is_refused(console, headers):
    with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
        async with console.page(**headers):
            pass


@pytest.mark.parametrize("host", ["0.0.0.0", "", "boat"])
def test_any_address_but_loopback_needs_a_token_from_a_file(host):
    with pytest.raises(InputError, match="token_file"):
        ConsoleSettings().updated({"host": host, "token": TOKEN})


@pytest.mark.parametrize(
    "text",
    [None, b"", b"\xff" * 20, b"x" * 15, b"THE_TOKEN", b"two long-words-here", b"$(openssl rand -hex 16)"],
)
def test_a_file_with_no_good_token_is_refused(tmp_path, text):
    if text is not None:
        (tmp_path / "token").write_bytes(text)
    with pytest.raises(InputError, match="token_file"):
        read_token(str(tmp_path / "token"))


@pytest.mark.parametrize("text", ["{}", "{}\n", "\ufeff {}\r\n"])
def test_a_token_is_read_as_an_editor_saves_it(tmp_path, text):
    (tmp_path / "token").write_bytes(text.format("x" * 16).encode())
    assert read_token(str(tmp_path / "token")) == "x" * 16


@synchronous
async def test_nothing_is_shown_without_the_token(tmp_path):
    (tmp_path / "token").write_text(TOKEN)
    console = Console(token_file=str(tmp_path / "token"))
    try:
        for query in ("", "?token=wrong", "?token=é"):
            async with console.page(query) as socket:
                assert await closing(socket) == (1008, "the address needs the right #token=")
        async with console.page(f"?token={TOKEN}") as socket:
            assert (await state(socket))["helm"] == "yours"
        async with console.page(f"?token={TOKEN}", Origin="http://boat", Host="boat") as socket:
            assert "helm" in await state(socket)
        assert (TOKEN in console.server.address, console.server.link.endswith(f"#token={TOKEN}")) == (
            False,
            True,
        )
    finally:
        console.server.close()


def test_the_allowance_is_a_burst_and_then_a_rate():
    allowance = Allowance(5.0)
    spent = [allowance.spend(cost, now) for cost, now in ((600, 9.0), (150, 9.5), (0.5, 9.5))]
    assert spent == [True, True, False]


@synchronous
async def test_a_page_is_told_who_has_the_helm_why_it_is_refused_and_how_many_stops_arrived(console):
    async with console.page() as pilot, console.page() as watcher:
        first = await state(watcher)
        assert (first["helm"], first["stops"]) == ("free", 0)
        await pilot.send_json({"type": "claim", "seen": 0})
        seen = (await state(watcher, lambda new: new["helm"] == "taken"))["time"]
        for name in ("stop", "take_back", "stop", "stop", "hand_over"):
            await watcher.send_json({"type": name, "seen": seen})
        refusal = {"order": "hand_over", "reason": "this console only watches"}
        assert (await state(watcher, lambda new: refusal in new["refusals"]))["stops"] == 3


@pytest.mark.parametrize(("name", "is_closed"), [("stop", False), ("halt", False), ("release", True)])
@synchronous
async def test_a_flood_of_costly_orders_closes_a_page_but_one_of_stops_does_not(console, name, is_closed):
    async with console.page() as socket:
        for kind in [name] * 100 + ["take_back"]:
            await socket.send_json({"type": kind, "seen": 0})
        if is_closed:
            assert await closing(socket) == (1008, "the page sent too much")
        else:
            await until(lambda: console.log and getattr(console.log[-1], "name", "") == "take_back")


@synchronous
async def test_only_sixteen_pages_are_served_at_once(console):
    async with AsyncExitStack() as pages:
        *_, last, extra = [await pages.enter_async_context(console.page()) for _ in range(17)]
        assert (await state(last))["helm"] == "free"
        assert await closing(extra) == (1013, "too many consoles are open")
    await until(lambda: not console.server.pages)


def test_a_port_in_use_is_one_clear_line(console):
    with pytest.raises(InputError, match=f"cannot listen on host 127.0.0.1, port {console.server.port}"):
        Server(PageState(), Log(), ConsoleSettings(port=console.server.port))


@pytest.mark.parametrize(
    ("packets", "code"),
    [(["x" * 2000], 1009), (["{"], 1008), (['{"type":"shown","eye":"left"}'] * 20000, 1008)],
)
@synchronous
async def test_a_page_that_breaks_the_rules_is_closed_and_the_vehicle_halts(console, packets, code):
    async with console.page() as socket:
        await state(socket, sticks=(1, 0, 0, 0, 0, 0))
        closed = asyncio.create_task(closing(socket))
        for packet in packets:
            if not socket.closed:
                await socket.send_str(packet)
                await asyncio.sleep(0)
        assert (await closed)[0] == code
    await until(lambda: "halt" in console.log)
    assert console.log[0].velocity[0] == 0.4
    async with console.page() as socket:
        assert (await state(socket))["helm"] == "yours"


@synchronous
async def test_a_box_keeps_its_stamp_and_a_refusal_comes_back(console):
    async with console.page() as socket:
        seen = (await state(socket))["time"]
        await socket.send_json(
            {"type": "select", "seen": seen, "eye": "right", "stamp": str(STAMP), "box": [1, 2, 3, 4]}
        )
        refusals = (await state(socket, lambda new: new["refusals"]))["refusals"]
    assert refusals == [{"order": "select", "reason": "<b>no</b>"}]
    (selection,) = (entry.selection for entry in console.log if hasattr(entry, "selection"))
    assert (selection.stamp_ns, selection.eye, selection.box) == (STAMP, "right", (1, 2, 3, 4))


@synchronous
async def test_a_slow_page_gets_the_newest_frame_and_no_backlog(console):
    image = np.zeros((1080, 1920), np.uint8)
    async with console.page() as socket:
        console.board.add_frame("left", Frame(STAMP, image))
        header, shown = await picture(socket)
        assert (header["stamp"], header["size"], shown.shape[:2]) == (str(STAMP), [1920, 1080], (540, 960))
        for index in range(1, 11):
            console.board.add_frame("left", Frame(STAMP + index, image))
            await asyncio.sleep(0.03)
        await socket.send_json({"type": "shown", "eye": "left"})
        assert (await picture(socket))[0]["stamp"] == str(STAMP + 10)


@synchronous
async def test_states_do_not_pile_up_on_a_stalled_link(console):
    async with console.page() as socket:
        for _ in range(8):
            last = await socket.receive_json()
        await asyncio.sleep(0.3)
        console.board.post("range", {"range": math.nan})
        resumed = time.monotonic()
        await socket.send_json({"type": "pulse", "seen": last["time"], "sticks": None})
        newest = await state(socket)
    assert newest["time"] > resumed
    assert newest["delay"] >= 0.3
    assert newest["range"]["range"] is None


@synchronous
async def test_a_page_whose_computer_has_vanished_gives_up_the_helm(console, monkeypatch):
    monkeypatch.setattr(server, "_PING", 3.0)
    async with console.page() as socket:
        await state(socket)
        await until(lambda: "halt" in console.log)  # It reads no more, so it answers no ping.
