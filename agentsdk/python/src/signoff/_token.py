import ipaddress
import os
import re
from collections.abc import Callable
from pathlib import Path

from ._errors import UnauthorizedError

TokenSource = Callable[[], str]

_TOKEN = re.compile(r"[!-~]+")


def token_file(path: str | os.PathLike[str]) -> TokenSource:
    """Return a token source for `connect` that reads the file before each connection.

    Waiting calls carry on under a new token of the same name. The path may start with ~. The file may be
    UTF-8 or UTF-16, and spaces, line ends and quotes may surround the token.
    """
    file = Path(path).expanduser()

    def read() -> str:
        data = file.read_bytes()
        # A token is ASCII, so a zero byte can only be half of a UTF-16 unit.
        encoding = "utf-8"
        if data.startswith((b"\0", b"\xfe")):
            encoding = "utf-16-be"
        elif data.startswith(b"\xff") or data[1:2] == b"\0":
            encoding = "utf-16-le"
        token = data.decode(encoding, "replace").lstrip("\ufeff").strip()
        if len(token) > 1 and token[0] == token[-1] and token[0] in "\"'":
            token = token[1:-1].strip()
        if not _TOKEN.fullmatch(token):
            raise ValueError(f"{file} must hold one token and nothing else")
        return token

    return read


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def find_token(host: str) -> str | TokenSource:
    if token := os.environ.get("SIGNOFF_TOKEN"):
        return token
    if path := os.environ.get("SIGNOFF_TOKEN_FILE"):
        return token_file(path)
    # The token that a hub on this machine left for its agents must never travel to another host.
    if not is_loopback(host):
        raise UnauthorizedError(f"no token for the hub at {host}: set SIGNOFF_TOKEN")
    source = token_file(Path(os.environ.get("SIGNOFF_DATA_DIR") or "~/.signoff", "agent.token"))
    try:
        source()
    except (OSError, ValueError) as error:
        advice = "set SIGNOFF_TOKEN, or start one here with `signoff serve`"
        raise UnauthorizedError(f"no token for the hub: {advice} ({error})") from None
    return source


class NoTokenError(Exception):
    """A source's failure, which unlike a refusal may pass."""


def current_token(source: str | TokenSource) -> str:
    try:
        token = (source if isinstance(source, str) else source()).lstrip("\ufeff").strip()
    except Exception as error:
        raise NoTokenError(f"no token for the hub: {error}") from error
    if not _TOKEN.fullmatch(token):
        raise NoTokenError("no token for the hub: a token is one word of ASCII")
    return token
