"""The key that `signoff enroll` made. It talks only to the hub at which it was enrolled."""

import base64
import json
import os
import re
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from urllib.error import URLError
from urllib.parse import urlsplit
from urllib.request import HTTPHandler, HTTPSHandler, OpenerDirector, ProxyHandler, Request

from ._address import canonical, is_loopback
from ._errors import UnauthorizedError
from ._file import data_file, read_text

_TIMEOUT = 4  # nothing can stop the thread that waits, so it must not outlast the first attempt to connect


class Key:
    def __init__(self, path: Path) -> None:
        fields = _strings(read_text(path))
        damaged = f"{path} is not a key from signoff enroll"
        if not all(fields.get(name) for name in ("url", "workspace", "name", "did")):
            raise ValueError(f"{damaged}: it needs a url, a workspace, a name and a did, in JSON")
        if not re.fullmatch(r"[A-Za-z0-9_-]{43}", fields.get("privateKey", "")):
            raise ValueError(f"{damaged}: its privateKey is not 32 bytes in base64url")
        if not canonical(fields["url"]):
            raise ValueError(f"{damaged}: its url must look like https://HOST")
        self.url = fields["url"].rstrip("/")
        self._path = path
        self._holder = {name: fields[name] for name in ("did", "workspace", "name")}
        self._seed = base64.urlsafe_b64decode(fields["privateKey"] + "=")

    @cached_property
    def _sign(self) -> Callable[[bytes], bytes]:
        try:
            from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
        except ImportError:
            advice = "install it with `pip install cryptography`, or this package with its extra [keys]"
            raise UnauthorizedError(f"the key in {self._path} needs the package cryptography; {advice}") from None
        return Ed25519PrivateKey.from_private_bytes(self._seed).sign

    def token(self) -> str:
        """Trade a signed challenge for a short-lived token."""
        sign, holder = self._sign, self._holder
        challenge = self._fetch("challenge", {"did": holder["did"], "purpose": "token"})
        signature = sign(f"signoff token\n{challenge}\n{holder['workspace']}\n{holder['name']}".encode())
        encoded = base64.urlsafe_b64encode(signature).decode().rstrip("=")
        return self._fetch("token", {**holder, "challenge": challenge, "signature": encoded})

    def _fetch(self, what: str, body: dict[str, str]) -> str:
        # It has no handler for redirects: whoever one named could spend the proof.
        opener = OpenerDirector()
        opener.add_handler(HTTPSHandler() if urlsplit(self.url).scheme == "https" else HTTPHandler())
        if not is_loopback(urlsplit(self.url).hostname or ""):
            opener.add_handler(ProxyHandler())
        headers = {"Content-Type": "application/json"}
        request = Request(f"{self.url}/api/keys/{what}", json.dumps(body).encode(), headers)
        try:
            with opener.open(request, timeout=_TIMEOUT) as reply:
                status, fields = reply.status, _strings(reply.read(1 << 20))
        except URLError as error:
            raise ConnectionError(str(error.reason)) from error
        if status == 200 and fields.get(what):
            return fields[what]
        # A proxy's 401 has no code, and says nothing about the key.
        match fields:
            case {"code": "unauthorized" | "invalid", "error": why}:
                raise UnauthorizedError(f"the approval hub refuses this agent's token: {why}")
            case {"code": _, "error": why}:
                raise ConnectionError(why)
        raise ConnectionError(f"it answered {status}, and not as a Signoff hub does")


def find_key(url: str | None) -> Key | None:
    """Return the key for the hub at `url`, or for any hub without one. Only a key that was named must be there."""
    named = os.environ.get("SIGNOFF_KEY_FILE")
    path = Path(os.path.expanduser(named or data_file("enrolled.key")))
    try:
        key = Key(path)
    except (FileNotFoundError, NotADirectoryError):
        if named:
            raise
        return None
    if url is None or canonical(url) == canonical(key.url):
        return key
    if named:
        raise ValueError(f"the key in {path} was enrolled at {canonical(key.url)}, and is used with no other hub")
    return None


def _strings(text: str | bytes) -> dict[str, str]:
    """Return the strings of a JSON object, or none for anything else. The parser's error would hold a secret."""
    try:
        return {name: value for name, value in json.loads(text).items() if isinstance(value, str)}
    except (ValueError, AttributeError):
        return {}
