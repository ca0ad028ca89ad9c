"""Who may open the dashboards: the token, and the link that carries it."""

import ipaddress
import secrets
import socket
from urllib.parse import urlencode

_EVERY_ADDRESS = ("", "0.0.0.0", "::")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def default_token(host: str) -> str:
    """Nothing for this machine alone, and otherwise a new token that is short enough to copy from a board."""
    return "" if is_loopback(host) else secrets.token_hex(8)


def link(host: str, port: int, token: str, *, for_others: bool) -> str:
    """The address to open. "Every address" is none that a browser can go to, so the machine is named instead.

    >>> link("0.0.0.0", 8866, "a b", for_others=False)
    'http://localhost:8866/?token=a+b'
    """
    if host in _EVERY_ADDRESS:
        host = socket.gethostname() if for_others else "localhost"
    elif ":" in host:
        host = f"[{host}]"
    query = "?" + urlencode({"token": token}) if token else ""
    return f"http://{host}:{port}/{query}"
