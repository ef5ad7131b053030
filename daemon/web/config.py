"""The ``[http]`` section."""

from __future__ import annotations

import ipaddress
import ssl
from typing import Annotated, Self

from pydantic import Field, model_validator

from chromd.engine.errors import InputError
from chromd.engine.settings import RelativePath, Settings

Host = Annotated[str, Field(pattern=r"^[\w.:%-]+$", max_length=253)]


class HttpConfig(Settings):
    """Where the dashboard and the API are served."""

    host: Host = "127.0.0.1"
    port: int = Field(default=8080, ge=1, le=65535, strict=True)
    allowed_hosts: tuple[Host, ...] = ()
    """Names that browsers may use, beyond this machine's own name and addresses."""
    cert_file: RelativePath | None = None
    key_file: RelativePath | None = None

    @property
    def url(self) -> str:
        """The address for a browser on this machine."""
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host)
        scheme = "https" if self.cert_file else "http"
        return f"{scheme}://{f'[{host}]' if ':' in host else host}:{self.port}/"

    def tls_context(self) -> ssl.SSLContext | None:
        """The server's certificate, if it has one."""
        if self.cert_file is None:
            return None
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        try:
            context.load_cert_chain(self.cert_file, self.key_file, password="")
        except OSError as error:
            cause = f"not usable with its key: {error.strerror}"
            raise InputError(f"{self.cert_file}: {cause}") from None
        return context

    @model_validator(mode="after")
    def _check_files(self) -> Self:
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs a cert_file")
        return self


def check_exposure(config: HttpConfig, *, has_users: bool) -> None:
    """With no users, whoever reaches the port controls the instruments."""
    if not has_users and not (is_loopback(config.host) and not config.allowed_hosts):
        key = "allowed_hosts" if is_loopback(config.host) else f"host {config.host!r}"
        raise InputError(
            f"http.{key}: with no users, only loopback is served; add a user first with "
            '`chromd user add`, or keep host = "127.0.0.1" and use an SSH tunnel'
        )


def is_loopback(host: str) -> bool:
    """Whether a name or address can only mean this machine."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
