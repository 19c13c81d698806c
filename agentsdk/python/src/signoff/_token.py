import os
import re
from collections.abc import Callable
from pathlib import Path

from ._address import is_loopback
from ._errors import UnauthorizedError
from ._file import data_file, read_text
from ._key import Key, find_key

TokenSource = Callable[[], str]
Credential = str | TokenSource | Key

_TOKEN = re.compile(r"[!-~]+")


def token_file(path: str | os.PathLike[str]) -> TokenSource:
    """Return a token source for `connect` that reads the file before each connection.

    Waiting calls carry on under a new token of the same name. The path may start with ~. The file may be
    UTF-8 or UTF-16, and spaces, line ends and quotes may surround the token.
    """
    file = Path(path).expanduser()

    def read() -> str:
        token = read_text(file)
        if len(token) > 1 and token[0] == token[-1] and token[0] in "\"'":
            token = token[1:-1].strip()
        if not _TOKEN.fullmatch(token):
            raise ValueError(f"{file} must hold one token and nothing else")
        return token

    return read


def find_credential(url: str | None) -> Credential | None:
    """Return what the environment names, or else the key for the hub at `url`, or for any hub without one."""
    if token := os.environ.get("SIGNOFF_TOKEN"):
        return token
    if path := os.environ.get("SIGNOFF_TOKEN_FILE"):
        return token_file(path)
    try:
        return find_key(url)
    except (OSError, ValueError) as error:
        raise UnauthorizedError(f"no token for the hub: {error}") from None


def local_token(host: str) -> TokenSource:
    # The token that a hub on this machine left for its agents must never travel to another host.
    if not is_loopback(host):
        advice = "set SIGNOFF_TOKEN, or run `signoff enroll` for that hub"
        raise UnauthorizedError(f"no token for the hub at {host}: {advice}{_other_key()}")
    source = token_file(data_file("agent.token"))
    try:
        source()
    except (OSError, ValueError) as error:
        advice = "set SIGNOFF_TOKEN, or start one here with `signoff serve`"
        raise UnauthorizedError(f"no token for the hub: {advice} ({error}){_other_key()}") from None
    return source


class NoTokenError(Exception):
    """A source's failure, which unlike a refusal may pass."""


def current_token(source: Credential) -> str:
    if isinstance(source, Key):
        return source.token()  # It asks the hub, so its failures are the hub's.
    try:
        token = (source if isinstance(source, str) else source()).lstrip("\ufeff").strip()
    except Exception as error:
        raise NoTokenError(f"no token for the hub: {error}") from error
    if not _TOKEN.fullmatch(token):
        raise NoTokenError("no token for the hub: a token is one word of ASCII")
    return token


def _other_key() -> str:
    """Explain a key that was passed over, as one is when the hub's address is spelled in another way."""
    try:
        key = find_key(None)
    except (OSError, ValueError):
        return ""
    return f"; the key on this machine was enrolled at {key.url}, and is used with no other hub" if key else ""
