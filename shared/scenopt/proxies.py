"""Which proxy, if any, lies between this machine and the master.

httpx would build a transport for every proxy variable, whether it applies or not, and raise for a
SOCKS proxy or an IPv6 range. It also takes no range in NO_PROXY as a range. These rules are curl's.
"""

from __future__ import annotations

import re
from importlib.util import find_spec
from ipaddress import ip_address, ip_network
from urllib.parse import urlsplit
from urllib.request import getproxies

import httpx

from scenopt.errors import ServiceError

_DIRECT = "none"
_DEFAULT_PORTS = {"http": 80, "https": 443}


def given(setting: str) -> str | None:
    """The proxy that SCENOPT_PROXY names."""
    return None if setting.strip().lower() == _DIRECT else _usable(setting, "SCENOPT_PROXY")


def from_environment(url: str) -> str | None:
    """The proxy that the system's settings give for this address."""
    target, proxies = httpx.URL(url), getproxies()
    if any(_exempts(entry, target) for entry in re.split(r"[,\s]+", proxies.get("no", ""))):
        return None
    for scheme in (target.scheme, "all"):
        if proxy := proxies.get(scheme):
            return _usable(proxy, f"{scheme.upper()}_PROXY")
    return None


def _exempts(entry: str, target: httpx.URL) -> bool:
    """Whether an entry of NO_PROXY covers the target. One that cannot be read covers nothing."""
    if entry == "*":
        return True
    try:
        return ip_address(target.host) in ip_network(entry.strip("[]"), strict=False)
    except ValueError:
        pass
    try:
        parts = urlsplit(entry if "://" in entry else f"//{entry}")
        port = parts.port
    except ValueError:
        return False
    domain = (parts.hostname or "").lstrip("*").strip(".")
    return (
        bool(domain)
        and f".{target.host.rstrip('.')}".endswith(f".{domain}")
        and parts.scheme in ("", "all", target.scheme)
        and port in (None, target.port or _DEFAULT_PORTS.get(target.scheme))
    )


def _usable(proxy: str, variable: str) -> str:
    # No message quotes the address, which may hold a password.
    otherwise = f"To reach the master directly, set SCENOPT_PROXY={_DIRECT}."
    proxy = proxy.strip() if "://" in proxy else f"http://{proxy.strip()}"
    try:
        scheme = httpx.Proxy(proxy).url.scheme
    except (ValueError, httpx.InvalidURL):
        raise ServiceError(
            f"{variable} is not the address of an http, https or socks5 proxy. {otherwise}"
        ) from None
    if scheme.startswith("socks") and not find_spec("socksio"):
        raise ServiceError(
            f"{variable} is a SOCKS proxy, which needs `pip install socksio`. {otherwise}"
        )
    return proxy
