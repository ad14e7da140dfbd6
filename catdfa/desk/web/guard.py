"""Admit only requests that come from this machine and carry the desk's token."""

from __future__ import annotations

import secrets
from urllib.parse import urlsplit

from fastapi import HTTPException, Request
from fastapi.responses import PlainTextResponse, Response
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from catdfa.desk.basket import MAX_SHEET_BYTES, MAX_UPLOAD_BYTES

UPLOAD_PATH = "/api/losses"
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


class Guard:
    """Checks the host, origin, token and size of every request before anything reads it."""

    def __init__(self, app: ASGIApp, token: str) -> None:
        self._app, self._token = app, token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return
        request = Request(scope)
        most = MAX_UPLOAD_BYTES if scope["path"] == UPLOAD_PATH else MAX_SHEET_BYTES
        too_large = f"The desk takes at most {most / 1e6:g} MB here; `catdfa price` takes more."
        received, refusal = 0, self._refusal(request)
        if refusal is None and int(request.headers.get("content-length", 0)) > most:
            refusal = PlainTextResponse(too_large, 413)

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
                if refusal is None and self._is_token(request.query_params.get("token")):
                    cookie = f"{_cookie_name(request)}={self._token}"
                    headers.append("Set-Cookie", f"{cookie}; Path=/; HttpOnly; SameSite=Lax")
            await send(message)

        await (refusal or self._app)(scope, receive_within_limit, send_with_headers)

    def _refusal(self, request: Request) -> Response | None:
        """Return the reply that refuses a request, or None if the request may go on."""
        host, headers = request.headers.get("host", ""), request.headers
        if _host_name(host) not in _LOOPBACK:  # a site may point its own name at this machine
            return PlainTextResponse("The desk answers only at 127.0.0.1 or localhost.", 400)
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return PlainTextResponse("The desk takes no requests from other sites.", 403)
        offered = (
            request.query_params.get("token"),
            headers.get("authorization", "").partition(" ")[2],
            request.cookies.get(_cookie_name(request)),
        )
        if not any(map(self._is_token, offered)):
            message = "Open the link that `catdfa desk` printed when it last started."
            return PlainTextResponse(message, 401, {"WWW-Authenticate": "Bearer"})
        return None

    def _is_token(self, offered: str | None) -> bool:
        return secrets.compare_digest(
            (offered or "").encode(errors="replace"), self._token.encode()
        )


def _host_name(host: str) -> str | None:
    try:
        address = urlsplit(f"//{host}")
        _ = address.port
    except ValueError:
        return None
    return address.hostname if address.netloc == host and "@" not in host else None


def _cookie_name(request: Request) -> str:
    """Name the token's cookie after the port, since browsers share cookies between ports."""
    return f"catdfa-desk-{urlsplit('//' + request.headers['host']).port or 80}"
