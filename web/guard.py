"""What every request must pass, and the headers that every response gets."""

from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from counterpoise.office.config import LOOPBACK, WebConfig

LARGEST_FORM, LARGEST_UPLOAD = 2**18, 21 * 2**20  # bytes
UPLOADS = "/import"

_WITH_FILES = (UPLOADS, f"{UPLOADS}/job", "/sites/return")
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self';"
        " img-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Guard:
    def __init__(self, app: ASGIApp, config: WebConfig) -> None:
        self._app, self._config = app, config
        self._names = {name.casefold() for name in (*config.names, *LOOPBACK)}

    def _refusal(self, scope: Scope) -> tuple[int, str] | None:
        headers, config = Headers(scope=scope), self._config
        try:
            host, origin = (
                urlsplit(f"//{headers.get('host', '')}"),
                urlsplit(headers.get("origin", "")),
            )
        except ValueError:
            return 400, "The request's Host or Origin cannot be read."
        if host.hostname not in self._names:
            return 400, "These pages do not go by that name. See `names` under [web]."
        if (
            config.proxy
            and not config.cert_file
            and (scope.get("client") or [""])[0] != config.proxy
        ):
            return 403, "These pages are reached only through their proxy."
        if scope["method"] in ("GET", "HEAD"):
            return None
        is_foreign = headers.get("sec-fetch-site", "same-origin") not in ("same-origin", "none")
        if is_foreign or ("origin" in headers and origin.hostname != host.hostname):
            return 403, "The request came from another site, and was not carried out."
        length = headers.get("content-length", "")
        if not (length.isdecimal() and len(length) < 15) or "transfer-encoding" in headers:
            return 411, "The request does not say how long it is."
        limit = LARGEST_UPLOAD if scope["path"] in _WITH_FILES else LARGEST_FORM
        if int(length) > limit:
            return (
                413,
                f"That is more than the limit of {limit // 2**10} KiB. Go back, and send less.",
            )
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(HEADERS)
            await send(message)

        if scope["type"] == "http" and (refusal := self._refusal(scope)):
            await PlainTextResponse(refusal[1], refusal[0])(scope, receive, with_headers)
        else:
            await self._app(scope, receive, with_headers)
