"""Serves the page and its WebSocket, from a thread of its own."""

from __future__ import annotations

import asyncio
from pathlib import Path
from threading import Thread
from urllib.parse import quote

from aiohttp import WSCloseCode, web

from uvms_vision.console.access import is_own_page, is_token, read_token
from uvms_vision.console.control_owner import CommandSink, ControlOwner
from uvms_vision.console.page import Page
from uvms_vision.console.page_state import PageState
from uvms_vision.console.protocol import MAX_BYTES
from uvms_vision.console.settings import ConsoleSettings
from uvms_vision.errors import InputError

_STATIC = Path(__file__).with_name("static")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}
_MOST_PAGES = 16
_PING = 20.0  # s; a page whose computer has vanished gives up its place


class Server:
    """It listens from its making until `close`."""

    def __init__(self, board: PageState, vehicle: CommandSink, settings: ConsoleSettings) -> None:
        self._board, self._settings, self._helm = board, settings, ControlOwner(vehicle, settings)
        self._token = read_token(settings.token_file)
        self._files = {file.name: file for file in _STATIC.iterdir() if file.suffix in _TYPES}
        self._sockets: set[web.WebSocketResponse] = set()
        self._loop = asyncio.new_event_loop()
        self._thread = Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        try:
            asyncio.run_coroutine_threadsafe(self._start(), self._loop).result()
        except (OSError, UnicodeError) as error:
            self.close()
            cause = getattr(error, "strerror", "") or error
            raise InputError(
                f"cannot listen on host {settings.host}, port {settings.port}: {cause}"
            ) from None
        self.port: int = self._runner.addresses[0][1]

    @property
    def address(self) -> str:
        """For a browser on this computer; without the token, so that it can be logged."""
        host = self._settings.host
        host = "localhost" if host in ("", "0.0.0.0", "::") else f"[{host}]" if ":" in host else host
        return f"http://{host}:{self.port}/"

    @property
    def link(self) -> str:
        return self.address + (f"#token={quote(self._token)}" if self._token else "")

    @property
    def pages(self) -> int:
        return len(self._sockets)

    def close(self) -> None:
        asyncio.run_coroutine_threadsafe(self._stop(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    async def _start(self) -> None:
        application = web.Application()
        application.add_routes([web.get("/socket", self._on_socket), web.get("/{name:.*}", self._on_file)])
        self._runner = web.AppRunner(application, access_log=None)
        await self._runner.setup()
        await web.TCPSite(self._runner, self._settings.host, self._settings.port).start()

    async def _stop(self) -> None:
        self._helm.leave(self._helm.holder)
        await asyncio.gather(*(socket.close(code=WSCloseCode.GOING_AWAY) for socket in self._sockets))
        await self._runner.cleanup()

    async def _on_file(self, request: web.Request) -> web.Response:
        file = self._files.get(request.match_info["name"] or "index.html")
        if file is None:
            raise web.HTTPNotFound
        return web.Response(body=file.read_bytes(), content_type=_TYPES[file.suffix], headers=_HEADERS)

    async def _on_socket(self, request: web.Request) -> web.WebSocketResponse:
        token = self._token
        if not is_own_page(request.headers.get("Origin", ""), request.host, bool(token)):
            raise web.HTTPForbidden(text="this socket is only for the console's own page")
        socket = web.WebSocketResponse(max_msg_size=MAX_BYTES, compress=False, heartbeat=_PING, timeout=1.0)
        await socket.prepare(request)
        # A page can read why a socket was closed, but not why it was refused.
        if not is_token(request.query.get("token", ""), token):
            await socket.close(
                code=WSCloseCode.POLICY_VIOLATION, message=b"the address needs the right #token="
            )
        elif len(self._sockets) >= _MOST_PAGES:
            await socket.close(code=WSCloseCode.TRY_AGAIN_LATER, message=b"too many consoles are open")
        else:
            self._sockets.add(socket)
            try:
                await Page(socket, self._board, self._helm, self._settings.picture).serve()
            finally:
                self._sockets.discard(socket)
        return socket
