"""Who may connect, and how much they may send."""

from __future__ import annotations

import hmac
from ipaddress import ip_address
from pathlib import Path
from urllib.parse import urlsplit

from uvms_vision.errors import InputError

MAKING_A_TOKEN = "'(umask 077; openssl rand -hex 16 >token)' makes one"
_SHORTEST_TOKEN = 16
_RATE, _BURST = 300.0, 600.0
"""Messages a second, and at once. A page at its busiest sends half as many."""


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def is_own_page(origin: str, host: str, has_token: bool) -> bool:
    """Whether a WebSocket's Origin and Host headers are those of the page that we serve.

    With no token the host must be loopback too, or a site whose name resolves to this computer would pass.
    """
    try:
        page = urlsplit(origin.lower())
        is_same = page.scheme in ("http", "https") and page.netloc == host.lower()
        return is_same and (has_token or is_loopback(page.hostname or ""))
    except ValueError:
        return False


def read_token(path: str) -> str:
    """Empty with no path."""
    try:
        token = Path(path).expanduser().read_text(encoding="utf-8-sig").strip() if path else ""
    except (OSError, UnicodeError) as error:
        raise InputError(f"token_file: {path}: {getattr(error, 'strerror', 'is not UTF-8')}") from None
    if path and (len(token) < _SHORTEST_TOKEN or len(token.split()) > 1):
        raise InputError(
            f"token_file: expected one word of {_SHORTEST_TOKEN} characters or more; {MAKING_A_TOKEN}"
        )
    return token


def is_token(given: str, token: str) -> bool:
    return not token or hmac.compare_digest(given.encode(errors="replace"), token.encode())


class Allowance:
    """A token bucket."""

    def __init__(self, now: float) -> None:
        self._left, self._at = _BURST, now

    def spend(self, cost: float, now: float) -> bool:
        self._left = min(self._left + (now - self._at) * _RATE, _BURST) - cost
        self._at = now
        return self._left >= 0
