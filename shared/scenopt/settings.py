"""Settings that clients, workers and the master share, read from SCENOPT_* variables."""

from __future__ import annotations

import contextlib
import hashlib
import os
import secrets
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from scenopt.disks import disk_of
from scenopt.errors import ServiceError

if TYPE_CHECKING:
    from ssl import SSLContext

GATEWAY_CERTIFICATE = "gateway.pem"
"""In a data folder: the certificate of the address that `scenopt slurm` leaves there."""
_LONGEST_SOCKET_PATH = 100

Secret = Literal["token", "worker_token", "redis_password"]


def user_folder(variable: str, fallback: str) -> Path:
    """Scenopt's folder under one of the XDG base directories."""
    return Path(os.environ.get(variable) or Path.home() / fallback) / "scenopt"


def private_folder(parent: Path) -> Path:
    """This user's own folder in one that all users can write to, such as /tmp."""
    folder = parent / f"scenopt-{os.getuid()}"
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    found = folder.lstat()
    if found.st_uid != os.getuid() or found.st_mode & 0o077:
        raise ServiceError(f"{folder} is open to other users; remove it and start again")
    return folder


def make_private(folder: Path) -> None:
    """Make a folder, or close one that exists, so that only this user can look inside."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        folder.chmod(0o700)
    except OSError as error:
        raise ServiceError(f"cannot use {folder}: {error.strerror}") from None
    if folder.stat().st_mode & 0o077:
        raise ServiceError(f"{folder} is on a disk that cannot keep other users out")


def is_loopback(host: str) -> bool:
    """Whether a host is this machine, which is never reached through a proxy."""
    return host in ("127.0.0.1", "::1", "localhost")


class Settings(BaseSettings):
    """Where the cluster is and how to prove who is calling. docs/settings.md lists them all."""

    model_config = SettingsConfigDict(env_prefix="SCENOPT_", env_ignore_empty=True, extra="ignore")

    data_dir: Path = Field(default_factory=lambda: user_folder("XDG_DATA_HOME", ".local/share"))
    kept_mb: int = Field(2048, ge=0)
    url: str | None = None
    proxy: SecretStr | None = None
    ca_file: Path | None = None
    redis_url: SecretStr | None = None
    queue: str = Field("scenopt", pattern=r"^[\w-]+$")
    token: SecretStr | None = None
    token_file: Path | None = None
    worker_token: SecretStr | None = None
    worker_token_file: Path | None = None
    redis_password: SecretStr | None = None
    redis_password_file: Path | None = None

    @classmethod
    def load(cls, **given: Any) -> Self:
        """The environment's settings, with those given (and not None) in their place."""
        try:
            return cls(**{name: value for name, value in given.items() if value is not None})
        except ValidationError as error:
            faults = (f"SCENOPT_{str(e['loc'][0]).upper()}: {e['msg']}" for e in error.errors())
            raise ServiceError("\n".join(faults)) from None

    def leave_url(self, url: str) -> None:
        """Note a master's address in its data folder, for commands on the same machine."""
        # A master must start even on a full disk, if only to delete a project.
        with contextlib.suppress(OSError):
            if _read(self.data_dir / "url") != url:
                (self.data_dir / "url").write_text(f"{url}\n")

    def master_url(self) -> str:
        """SCENOPT_URL, or else the address of the master that uses the data folder."""
        url = self.url or _read(self.data_dir / "url") or "127.0.0.1:8000"
        return (url if "://" in url else f"http://{url}").rstrip("/")

    def is_local(self, url: str) -> bool:
        """Whether this is the address that the data folder's own master has left there."""
        try:
            return url == _read(self.data_dir / "url")
        except ServiceError:
            return False

    def proxy_for(self, url: str) -> str | None:
        """The proxy through which the master at `url` is reached, if any."""
        if is_loopback(urlsplit(url).hostname or "") or self.is_local(url):
            return None
        from scenopt import proxies

        if self.proxy:
            return proxies.given(self.proxy.get_secret_value())
        return proxies.from_environment(url)

    def trust(self, url: str) -> SSLContext:
        """Whom to believe over TLS. Plain HTTP skips the slow loading of public authorities."""
        import ssl

        if not url.startswith("https:"):
            return ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        if self.is_local(url) and (own := self.data_dir / GATEWAY_CERTIFICATE).is_file():
            return ssl.create_default_context(cafile=own)
        try:
            return ssl.create_default_context(cafile=self.ca_file)
        except OSError as error:
            raise ServiceError(f"SCENOPT_CA_FILE: cannot use {self.ca_file}: {error}") from None

    def redis_socket(self) -> Path:
        """Where the embedded Redis of this data folder listens."""
        socket = self.data_dir.resolve() / "redis.sock"
        if len(os.fsencode(socket)) <= _LONGEST_SOCKET_PATH and not disk_of(socket).networked:
            return socket
        name = hashlib.sha256(os.fsencode(socket)).hexdigest()[:16]
        return private_folder(Path("/tmp")) / f"{name}.sock"

    def secret_file(self, name: Secret) -> Path:
        """The file that holds a secret which is not set directly."""
        return getattr(self, f"{name}_file") or self.data_dir / name.replace("_", "-")

    def secret(self, name: Secret) -> str | None:
        """A secret from its variable, or else from its file."""
        given: SecretStr | None = getattr(self, name)
        value = given.get_secret_value().strip() if given else _read(self.secret_file(name))
        if value and name != "redis_password" and not (value.isascii() and value.isprintable()):
            raise ServiceError(f"SCENOPT_{name.upper()} must be one line of plain ASCII")
        return value or None

    def ensure_secret(self, name: Secret) -> str:
        """A secret, generated and kept in its file if there is none yet."""
        if known := self.secret(name):
            return known
        path, value = self.secret_file(name), secrets.token_hex(24)
        try:
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Written aside and moved, so that a waiting service never reads half a secret.
            with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False) as file:
                file.write(f"{value}\n")
            os.replace(file.name, path)
        except OSError as error:
            raise ServiceError(f"cannot write {path}: {error.strerror}") from None
        return value


def _read(path: Path) -> str | None:
    try:
        return path.read_text(encoding="utf-8-sig", errors="replace").strip()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise ServiceError(f"cannot read {path}: {error.strerror}") from None
