"""Admit only requests that come from the desk's own site and carry a token, and say whose it is."""

from __future__ import annotations

import asyncio
import secrets
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from fastapi import HTTPException, Request
from fastapi.responses import PlainTextResponse, Response
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from catdfa.desk.basket import MAX_SHEET_BYTES, MAX_UPLOAD_BYTES
from catdfa.desk.users import User, Users, digest_of, machine_user
from catdfa.errors import InputError, RunError

_UPLOAD_PATHS = ("/api/losses", "/api/import/losses")
_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_HEADERS = {
    # Plotly sets styles inline; no script is ever inline.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


@dataclass(frozen=True)
class Access:
    """Who may use the desk, and at what address.

    The ``link_token`` serves only while there are no ``users``. ``proxy`` is the origin of a proxy
    in front. A desk that ``is_shared`` answers to any host name, since only users can open it.
    """

    users: Users
    link_token: str | None = None
    proxy: str | None = None
    is_shared: bool = False
    script_session: str = field(default_factory=lambda: secrets.token_urlsafe(24))


class Guard:
    """Checks the host, origin, token and size of every request before anything reads it.

    The page's own files hold no figures, and need no token. Browsers get no cookie, since they
    would send it to every port. A script that follows the one link gets a cookie for its session.
    """

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access, self._owner = app, access, machine_user()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
        if scope["type"] != "http":
            return
        request = Request(scope)
        most = MAX_UPLOAD_BYTES if scope["path"] in _UPLOAD_PATHS else MAX_SHEET_BYTES
        too_large = f"The desk takes at most {most / 1e6:g} MB here; `catdfa price` takes more."
        received, refusal = 0, self._wrong_site(request) or await self._identify(request)
        if refusal is None and int(request.headers.get("content-length", 0)) > most:
            refusal = PlainTextResponse(too_large, 413)
        follows_link = scope.get("user") is self._owner and "token" in request.query_params

        async def receive_within_limit() -> Message:
            nonlocal received
            message = await receive()
            if (received := received + len(message.get("body", b""))) > most:
                raise HTTPException(413, too_large)
            return message

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                headers.setdefault("Cache-Control", "no-store")
                if follows_link and not _is_browser(request):
                    cookie = f"{_cookie_name(request)}={self._access.script_session}"
                    headers.append("Set-Cookie", f"{cookie}; Path=/; HttpOnly; SameSite=Strict")
            await send(message)

        await (refusal or self._app)(scope, receive_within_limit, send_with_headers)

    def _wrong_site(self, request: Request) -> Response | None:
        host, access = request.headers.get("host", ""), self._access
        name = _host_name(host)
        # A site may point its own name at this machine.
        if name is None or not (access.is_shared or name in _LOOPBACK):
            return PlainTextResponse("The desk answers only at 127.0.0.1 or localhost.", 400)
        own = access.proxy or f"{request.scope['scheme']}://{host}"
        if request.headers.get("origin", own) != own:
            return PlainTextResponse("The desk takes no requests from other sites.", 403)
        return None

    async def _identify(self, request: Request) -> Response | None:
        """Note the request's user in its scope, or else return the reply that refuses it."""
        path, query = request.scope["path"], request.query_params
        if (path == "/" or path.startswith("/assets/")) and "token" not in query:
            return None
        try:
            users = await asyncio.to_thread(self._access.users.active)
        except (InputError, RunError):
            return PlainTextResponse("The desk cannot read its list of users. Try again.", 503)
        tokens = query.get("token"), request.headers.get("authorization", "").partition(" ")[2]
        user: User | None = None
        if users:
            user = next(filter(None, (users.get(digest_of(t)) for t in tokens if t)), None)
        elif link := self._access.link_token:
            session = None if _is_browser(request) else request.cookies.get(_cookie_name(request))
            pairs = [(token, link) for token in tokens] + [(session, self._access.script_session)]
            if any(secrets.compare_digest(digest_of(a or ""), digest_of(b)) for a, b in pairs):
                user = self._owner
        if user is None:
            message = "Open the link that `catdfa desk` printed when it last started."
            if users or not self._access.link_token:
                message = "Sign in with the token that you were given for this desk."
            return PlainTextResponse(message, 401, {"WWW-Authenticate": "Bearer"})
        request.scope["user"] = user
        return None


def _is_browser(request: Request) -> bool:
    headers = request.headers
    return "sec-fetch-site" in headers or "text/html" in headers.get("accept", "")


def _host_name(host: str) -> str | None:
    try:
        address = urlsplit(f"//{host}")
        _ = address.port
    except ValueError:
        return None
    return address.hostname if address.netloc == host and "@" not in host else None


def _cookie_name(request: Request) -> str:
    return f"catdfa-desk-{urlsplit('//' + request.headers['host']).port or 80}"
