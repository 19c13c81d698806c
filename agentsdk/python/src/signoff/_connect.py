import os
import re
from urllib.parse import urlsplit

from ._address import canonical
from ._agent import Agent, check_timeout
from ._background import BackgroundHub
from ._key import Key
from ._token import TokenSource, find_credential, local_token


def connect(
    url: str | None = None,
    *,
    token: str | TokenSource | None = None,
    timeout: float | None = None,
    check_policy: bool = False,
) -> Agent:
    """Open a socket to the hub. Use the agent in a `with` or `async with` block, or close it.

    This fails within 5 seconds if the hub cannot be reached or refuses the token. Afterwards the agent
    reconnects by itself until it is closed, and calls made meanwhile wait.

    Args:
        url: The default is SIGNOFF_URL, else the key's hub if a key is used, else http://127.0.0.1:9090.
        token: An agent token, or a function that returns one that may change. The default is SIGNOFF_TOKEN,
            else the file that SIGNOFF_TOKEN_FILE names, else the key that `signoff enroll` made for the hub,
            else, for a loopback URL only, agent.token in SIGNOFF_DATA_DIR or ~/.signoff.
        timeout: Seconds that a request waits for a decision. The default is APPROVAL_TIMEOUT_MS, else the hub's.
        check_policy: Sends skills that need no approval to the hub as well, so that its policy can block
            them or ask a person.
    """
    check_timeout(timeout)
    timeout = timeout or _timeout_from_env()
    if url := url or os.environ.get("SIGNOFF_URL") or None:
        url = url.strip().rstrip("/")
        if not canonical(url) or "?" in url or "#" in url:
            raise ValueError(
                f"the hub's URL {url!r} must look like http://HOST:PORT or https://HOST; check SIGNOFF_URL"
            )
    found = token or find_credential(url)
    url = url or (found.url if isinstance(found, Key) else "http://127.0.0.1:9090")
    hub = BackgroundHub(url, found or local_token(urlsplit(url).hostname or ""))
    return Agent(hub, check_policy=check_policy, timeout=timeout)


def _timeout_from_env() -> float | None:
    text = os.environ.get("APPROVAL_TIMEOUT_MS")
    if not text:
        return None
    if not re.fullmatch(r"\+?0*[1-9][0-9]{0,11}", text.strip()):
        raise ValueError(
            f"APPROVAL_TIMEOUT_MS is {text!r}; it must be a positive number of milliseconds, such as 300000"
        )
    return int(text) / 1000
