"""What every request passes first: it must be meant for this server, and from its own page."""

from __future__ import annotations

import socket
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from chromd.daemon.web.config import HttpConfig, is_loopback

# Plotly sets styles inline. No script runs but the files served from here.
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; frame-ancestors 'none'; base-uri 'none'; form-action 'self'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
}


class Guard:
    """Refuses a foreign Host, as after DNS rebinding, and a foreign Origin."""

    def __init__(self, app: ASGIApp, config: HttpConfig) -> None:
        self._app = app
        name = socket.gethostname()
        own = () if is_loopback(config.host) else (config.host, name, f"{name}.local")
        self._names = {host.lower() for host in (*own, *config.allowed_hosts)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for key, value in {**HEADERS, "Cache-Control": "no-store"}.items():
                    headers.setdefault(key, value)
            await send(message)

        refusal = self._refusal(scope)
        app = JSONResponse({"error": refusal}, 403) if refusal else self._app
        await app(scope, receive, send_with_headers)

    def _refusal(self, scope: Scope) -> str | None:
        headers = Headers(scope=scope)
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            name = ""
        is_ours = is_loopback(name) or name in self._names or name == scope["server"][0]
        if "@" in host or not is_ours:
            return "this Host is not served; add its name to allowed_hosts under [http]"
        if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
            return "requests from another site's page are refused"
        # A link from elsewhere may open the page, but nothing elsewhere may load from the API.
        from_elsewhere = headers.get("sec-fetch-site") in ("cross-site", "same-site")
        if from_elsewhere and scope["path"].startswith("/api/"):
            return "requests from another site's page are refused"
        return None
