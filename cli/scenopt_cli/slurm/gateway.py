"""The one port by which other machines reach a local cluster, on a network shared with strangers.

It speaks TLS with a certificate made for the occasion. Workers and clients trust that certificate,
so whoever takes the port later gets no token from them. A caller who proves to hold its key is
joined to Redis, and any other to the master, which asks for a token as always.
"""

from __future__ import annotations

import asyncio
import contextlib
import ipaddress
import re
import socket
import ssl
import subprocess
import threading
from collections.abc import Iterator
from pathlib import Path

from scenopt.errors import ServiceError

_HANDSHAKE_SECONDS = 10
_CHUNK = 2**16
# A file, since the OpenSSL of older systems has no options for extensions.
_REQUEST = """
[req]
prompt = no
distinguished_name = subject
x509_extensions = extensions
[subject]
CN = Scenopt gateway
[extensions]
basicConstraints = critical, CA:TRUE
keyUsage = critical, digitalSignature, keyCertSign
subjectKeyIdentifier = hash
authorityKeyIdentifier = keyid
subjectAltName = {name}
"""


def make_certificate(host: str, certificate: Path, key: Path) -> None:
    """Write a self-signed certificate for a host name or an address."""
    try:
        name = f"IP:{ipaddress.ip_address(host)}"
    except ValueError:
        if not re.fullmatch(r"[\w.-]+", host, re.ASCII):
            raise ServiceError(f"--host: {host!r:.80} is not a host name or an address") from None
        name = f"DNS:{host}"
    request = certificate.with_suffix(".cnf")
    request.write_text(_REQUEST.format(name=name))
    key.touch(mode=0o600)
    command = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "3650"]
    files = ["-config", str(request), "-keyout", str(key), "-out", str(certificate)]
    try:
        done = subprocess.run([*command, *files], capture_output=True, text=True, check=False)
    except FileNotFoundError:
        raise ServiceError("openssl is not on the PATH, and is needed for a certificate") from None
    finally:
        request.unlink()
    if done.returncode:
        raise ServiceError(f"openssl could not make a certificate: {done.stderr.strip()[-500:]}")


@contextlib.contextmanager
def gateway(
    listener: socket.socket, certificate: Path, key: Path, *, master_port: int, redis: Path
) -> Iterator[None]:
    """Relay what comes in on `listener`, on a thread of its own."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    context.load_verify_locations(certificate)
    context.verify_mode = ssl.CERT_OPTIONAL
    # Accepted sockets inherit both. A node that loses power closes nothing.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)

    async def relay(caller: asyncio.StreamReader, to_caller: asyncio.StreamWriter) -> None:
        with contextlib.closing(to_caller), contextlib.suppress(OSError, asyncio.CancelledError):
            if to_caller.get_extra_info("peercert"):
                service, to_service = await asyncio.open_unix_connection(redis)
            else:
                service, to_service = await asyncio.open_connection("127.0.0.1", master_port)
            await asyncio.gather(_copy(caller, to_service), _copy(service, to_caller))

    async def serve() -> None:
        server = await asyncio.start_server(
            relay,
            sock=listener,
            ssl=context,
            ssl_handshake_timeout=_HANDSHAKE_SECONDS,
            backlog=2048,
        )
        await asyncio.to_thread(stopping.wait)
        server.close()

    stopping = threading.Event()
    thread = threading.Thread(target=asyncio.run, args=[serve()], name="gateway", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join(5)


async def _copy(source: asyncio.StreamReader, target: asyncio.StreamWriter) -> None:
    with contextlib.closing(target), contextlib.suppress(OSError):
        while data := await source.read(_CHUNK):
            target.write(data)
            await target.drain()
