import asyncio
import json
import logging
import random
from contextlib import suppress
from urllib.parse import urlsplit

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed, InvalidStatus

from ._address import is_loopback
from ._errors import UnauthorizedError
from ._hub import Payload
from ._json import encode
from ._token import Credential, current_token

PROTOCOL = 1
MAX_FRAME = 8 << 20
CLOSE_UNAUTHORIZED = 4401

# At the level DEBUG, the library would log the token.
_library_logger = logging.getLogger("signoff.websockets")
_library_logger.setLevel(logging.INFO)


class TurnedAwayError(ConnectionError):
    """The hub is up, but has no such route or no room for the socket."""


def encode_frame(kind: str, payload: Payload) -> str:
    return encode({"type": kind, "payload": payload})


def parse_frame(text: str | bytes) -> tuple[str, Payload]:
    # Integers are read as floats, which cannot fail. An edit is decoded again, exactly.
    match json.loads(text, parse_int=float):
        case {"type": str(kind), "payload": dict(payload)}:
            return kind, payload
    return "", {}


def backoff(failures: int) -> float:
    """Return the pause before a retry: about 0.1 s at first, and never over 5 s."""
    return min(0.2 * (1 << min(failures, 5)), 5) * random.uniform(0.5, 1)


def token_refused(why: str = "it was revoked or has expired") -> UnauthorizedError:
    return UnauthorizedError(f"the approval hub refuses this agent's token: {why}")


async def dial(url: str, source: Credential) -> tuple[ClientConnection, Payload]:
    """Open a socket, and return it with its welcome. A refusal is final only if the token was not replaced."""
    token = await asyncio.to_thread(current_token, source)
    try:
        return await _handshake(url, token)
    except UnauthorizedError:
        replacement = await asyncio.to_thread(current_token, source)
        if replacement == token:
            raise
        return await _handshake(url, replacement)


class _ConnectDirectly(connect):
    def process_redirect(self, exc: Exception) -> Exception:
        # Some versions of the library would take the token along to another host.
        return exc


async def _handshake(url: str, token: str) -> tuple[ClientConnection, Payload]:
    try:
        socket = await _ConnectDirectly(
            f"ws{url[len('http') :]}/api/agents/ws",
            additional_headers={"Authorization": f"Bearer {token}"},
            proxy=None if is_loopback(urlsplit(url).hostname or "") else True,
            compression=None,
            open_timeout=None,
            ping_interval=20,
            ping_timeout=15,
            close_timeout=1,
            max_size=MAX_FRAME,
            logger=_library_logger,
        )
    except InvalidStatus as error:
        # A proxy's 401 or 403 has no code, and says nothing about the token.
        with suppress(ValueError):
            match json.loads(error.response.body):
                case {"code": "unauthorized" | "forbidden", "error": str(why)}:
                    raise token_refused(why) from None
                case {"code": "not_found" | "rate_limited", "error": str(why)}:
                    raise TurnedAwayError(why) from None
                case {"error": str(why)}:
                    raise ConnectionError(why) from None
        raise
    try:
        kind, welcome = parse_frame(await socket.recv())
        if kind != "welcome" or welcome.get("protocol") != PROTOCOL:
            raise ConnectionError(f"it does not speak version {PROTOCOL} of Signoff's protocol")
    except BaseException as error:
        socket.transport.abort()
        if is_revocation(error):
            raise token_refused() from None
        raise
    return socket, welcome


def is_revocation(error: BaseException) -> bool:
    return isinstance(error, ConnectionClosed) and error.rcvd is not None and error.rcvd.code == CLOSE_UNAUTHORIZED
