"""The application, its guards, and the server that runs it."""

from __future__ import annotations

import ipaddress
import logging
import socket
from collections.abc import Callable, Iterable
from urllib.parse import urlsplit

from flask import Flask, Response, abort, request
from waitress.server import create_server
from werkzeug.exceptions import HTTPException

import tfsdb
from tfsdb import limits
from tfsdb.errors import InputError
from tfsdb.store.display import STYLE
from tfsdb.web.api import blueprint, failure, respond

_LOOPBACK = {"localhost", "127.0.0.1", "::1"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}
_TYPES = {".js": "text/javascript", ".css": "text/css"}


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True


def create_app(
    db: tfsdb.Database,
    names: Iterable[str] = (),
    max_seconds: float = limits.REQUEST_SECONDS,
    any_address: bool = False,
) -> Flask:
    """The WSGI application. It answers for loopback, for `names`, and perhaps any address."""
    app, allowed = Flask(__name__), _LOOPBACK | {name.lower() for name in names}

    @app.before_request
    def refuse_foreign_host() -> None:
        # Another site could point its own name at this machine, and then read the database.
        header = request.headers.get("Host", "")
        try:
            name = "" if "@" in header else urlsplit(f"//{header}").hostname or ""
        except ValueError:
            name = ""
        if name not in allowed and not (any_address and _is_address(name)):
            abort(403, "this server does not answer for that Host; see --allow-host")

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.headers.update(_HEADERS)
        for suffix, type_ in _TYPES.items():  # Windows may have other ideas in its registry
            if response.status_code == 200 and request.path.endswith(suffix):
                response.mimetype = type_
        return response

    @app.errorhandler(HTTPException)
    def refuse(error: HTTPException) -> Response:
        return respond({"error": error.description}, error.code or 500)

    app.register_error_handler(tfsdb.Error, failure)
    app.register_blueprint(blueprint(db, max_seconds), url_prefix="/api")
    app.add_url_rule("/", "page", lambda: app.send_static_file("index.html"))
    app.add_url_rule("/avm.css", "style", lambda: STYLE)
    return app


def listen(
    db: tfsdb.Database, host: str, port: int, names: Iterable[str], max_seconds: float
) -> tuple[str, Callable[[], None]]:
    """Bind to an address. Give the page's URL, and the function that serves it until Ctrl-C."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        bound = socket.create_server((host, port), family=family)
    except (OSError, UnicodeError, TypeError) as error:
        reason = (getattr(error, "strerror", None) or str(error)).partition(" (")[0].lower()
        raise InputError(f"cannot listen on {host}, port {port}: {reason}") from None
    address, port = bound.getsockname()[:2]
    is_everywhere = ipaddress.ip_address(address).is_unspecified
    app = create_app(db, [host, *names], max_seconds, is_everywhere)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    server = create_server(
        app,
        sockets=[bound],
        threads=limits.REQUESTS,
        max_request_header_size=16 * limits.QUERY_CHARACTERS,
        max_request_body_size=1024,
        ident="tfsdb",
    )
    name = "localhost" if is_everywhere else f"[{host}]" if ":" in host else host
    return f"http://{name}:{port}/", server.run
