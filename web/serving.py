"""`counterpoise web`: listening, with TLS if that is configured."""

import socket
import ssl

import uvicorn

from counterpoise.daemon.errors import DaemonError
from counterpoise.metrology.errors import InputError
from counterpoise.office.config import Config
from counterpoise.web.app import make_app
from counterpoise.web.drawing import environment
from counterpoise.web.sessions import Sessions
from counterpoise.web.visit import Site

MOST_CONNECTIONS = 100


def site_of(config: Config, banner: str = "") -> Site:
    return Site(config, Sessions(config.web.idle), environment(), banner)


def listen(config: Config, port: int | None = None) -> tuple[socket.socket, str]:
    """The socket, and the address for a browser."""
    web = config.web
    port = web.port if port is None else port
    try:
        listener = socket.create_server(
            (web.host, port), family=socket.AF_INET6 if ":" in web.host else socket.AF_INET
        )
    except OSError as error:
        raise DaemonError(
            f"{web.host}:{port} cannot be used: {error.strerror}. Choose another --port."
        ) from None
    # Or each page's body would wait 40 ms for its headers to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    name = next(iter(web.names), f"[{web.host}]" if ":" in web.host else web.host)
    return listener, f"{'https' if web.cert_file else 'http'}://{name}:{listener.getsockname()[1]}/"


def server_of(site: Site) -> uvicorn.Server:
    web = site.config.web
    settings = uvicorn.Config(
        make_app(site),
        ssl_certfile=web.cert_file,
        ssl_keyfile=web.key_file,
        proxy_headers=False,
        server_header=False,
        log_config=None,
        access_log=False,
        lifespan="off",
        ws="none",
        limit_concurrency=MOST_CONNECTIONS,
        timeout_graceful_shutdown=5,
    )
    try:
        settings.load()
    except (OSError, ssl.SSLError) as error:
        raise InputError(f"web: `cert_file` or `key_file` cannot be used ({error}).") from None
    return uvicorn.Server(settings)
