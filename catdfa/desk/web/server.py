"""Serve a desk: on this machine's loopback address, or to named users over TLS."""

from __future__ import annotations

import ipaddress
import os
import secrets
import socket
import ssl
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass
from urllib.parse import urlsplit

import uvicorn

from catdfa.desk.desk import Desk
from catdfa.desk.users import Users
from catdfa.desk.web.app import desk_app
from catdfa.desk.web.guard import Access
from catdfa.desk.web.workers import Workers
from catdfa.errors import InputError

USUAL_PORT = 8642
LOOPBACK = "127.0.0.1"


@dataclass(frozen=True)
class Address:
    """Where a desk listens, with its TLS files or the public address of a ``proxy`` in front."""

    host: str = LOOPBACK
    certificate: str | None = None
    key: str | None = None
    proxy: str | None = None

    @property
    def is_loopback(self) -> bool:
        with suppress(ValueError):
            return ipaddress.ip_address(self.host).is_loopback
        return self.host == "localhost"

    def access(self, users: Users) -> Access:
        """Return who may use a desk here. Refuse an address that would leave it or a token open."""
        if self.key and not self.certificate:
            raise InputError("--key is the key of a certificate; give --certificate too")
        has_users, proxy = bool(users.active()), self.proxy and _origin(self.proxy)
        if (proxy or not self.is_loopback) and not has_users:
            raise InputError(
                "a desk that other machines can reach needs named users; add them with "
                "`catdfa users RUN --add NAME --role manager`"
            )
        if not (self.is_loopback or self.certificate or proxy):
            raise InputError(
                f"tokens would cross the network to {self.host} unencrypted; give --certificate "
                "and --key, or --proxy with the https address of a proxy that encrypts them"
            )
        if self.certificate:
            try:
                context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
                context.load_cert_chain(self.certificate, self.key, password=lambda: "")
            except OSError as error:
                cure = "give a certificate and its key as PEM files, with no password"
                raise InputError(f"cannot use {self.certificate} ({error}); {cure}") from None
        is_shared = has_users and bool(self.certificate or proxy)
        return Access(users, None if has_users else secrets.token_urlsafe(24), proxy, is_shared)

    def link(self, access: Access, port: int) -> str:
        host = socket.gethostname() if self.host in ("0.0.0.0", "::") else self.host
        host = f"[{host}]" if ":" in host else host
        site = access.proxy or f"http{'s' if self.certificate else ''}://{host}:{port}"
        return f"{site}/?token={access.link_token}" if access.link_token else f"{site}/"


def listen(port: int | None, host: str = LOOPBACK) -> socket.socket:
    """Open a socket on ``port``; by default on 8642, or any port if that is taken."""
    if port is None:
        with suppress(InputError):
            return listen(USUAL_PORT, host)
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    listener = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    try:
        if os.name == "posix":  # so that a restart gets its port back; on Windows it would share it
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((host, port or 0))
        listener.listen()
    except (OSError, OverflowError) as error:
        listener.close()
        cure = "use another --port" + ("" if host == LOOPBACK else " or --host")
        raise InputError(f"cannot listen on port {port or 0} of {host} ({error}); {cure}") from None
    return listener


def serve(
    desk: Desk,
    listener: socket.socket,
    address: Address,
    access: Access,
    on_ready: Callable[[str], None],
) -> None:
    """Serve until interrupted. ``on_ready`` is given the link, with any token that all share."""
    with closing(Workers()) as workers:
        config = uvicorn.Config(
            desk_app(desk, access, workers),
            lifespan="off",
            ws="none",
            log_level="warning",
            access_log=False,  # it would print the token
            proxy_headers=False,
            timeout_graceful_shutdown=3,
            ssl_certfile=address.certificate,
            ssl_keyfile=address.key,
        )
        on_ready(address.link(access, listener.getsockname()[1]))
        workers.start(desk.prepare)
        uvicorn.Server(config).run([listener])


def _origin(proxy: str) -> str:
    """Return a proxy's address as browsers name it in the header Origin."""
    with suppress(ValueError):
        parts = urlsplit(proxy.lower())
        is_plain = parts.path in ("", "/") and not (parts.query or parts.username)
        if parts.scheme == "https" and parts.hostname and is_plain and parts.port != 0:
            return f"https://{parts.netloc.removesuffix(':443')}"
    raise InputError(
        "--proxy is the https address at which people open the desk, with no path, such as "
        "https://desk.example.com"
    )
