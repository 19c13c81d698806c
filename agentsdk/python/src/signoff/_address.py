import ipaddress
from urllib.parse import urlsplit


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def canonical(url: str) -> str:
    """Return one spelling for all of a hub's, or nothing for what is not a hub's address."""
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname:
        return ""
    host = parts.netloc.rpartition("@")[2].lower().removesuffix(":80" if parts.scheme == "http" else ":443")
    if parts.hostname == "localhost":
        host = "127.0.0.1" + host.removeprefix("localhost")
    return f"{parts.scheme}://{host}{parts.path.rstrip('/')}"
