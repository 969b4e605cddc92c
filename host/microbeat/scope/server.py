"""Serves the page on the loopback address, to this computer's browser alone."""

import json
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from microbeat.errors import InputError
from microbeat.scope import Scope
from microbeat.scope.picture import LONGEST_S

_HOST = "127.0.0.1"
_ASSETS = Path(__file__).with_name("assets")
_FILES = {
    "/": ("page.html", "text/html"),
    "/page.css": ("page.css", "text/css"),
    "/page.js": ("page.js", "text/javascript"),
    "/charts.js": ("charts.js", "text/javascript"),
}
_POLICY = "default-src 'self'; img-src data:; frame-ancestors 'none'"
_MOST_WISH_BYTES = 1000


@contextmanager
def serving(scope: Scope, port: int) -> Iterator[str]:
    """Yields the page's address."""
    try:
        server = ThreadingHTTPServer((_HOST, port), partial(_Handler, scope))
    except (OSError, OverflowError) as error:
        raise InputError(f"cannot serve the page on port {port}: {error}") from None
    with server:
        threading.Thread(target=server.serve_forever, args=[0.1], daemon=True).start()
        try:
            yield f"http://{_HOST}:{server.server_port}/"
        finally:
            server.shutdown()


class _Handler(BaseHTTPRequestHandler):
    timeout = 10

    def __init__(self, scope: Scope, *arguments: Any) -> None:
        self._scope = scope
        with suppress(ConnectionError):
            super().__init__(*arguments)

    def do_GET(self) -> None:
        path, _, seconds = self.path.partition("?seconds=")
        if not self._is_from_the_page():
            self.send_error(HTTPStatus.FORBIDDEN)
        elif path in _FILES:
            name, kind = _FILES[path]
            self._send((_ASSETS / name).read_bytes(), kind)
        elif path == "/state" and seconds in map(str, range(1, LONGEST_S + 1)):
            state = self._scope.snapshot(int(seconds))
            self._send(json.dumps(state, separators=(",", ":")).encode(), "application/json")
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def do_POST(self) -> None:
        if not self._is_from_the_page():
            self.send_error(HTTPStatus.FORBIDDEN)
            return
        try:
            size = min(max(int(self.headers["Content-Length"]), 0), _MOST_WISH_BYTES)
            self._scope.ask(dict(json.loads(self.rfile.read(size))))
        except (TypeError, ValueError, RecursionError):
            self.send_error(HTTPStatus.BAD_REQUEST)
        else:
            self._send(b"", "text/plain")

    def log_message(self, *_: Any) -> None:
        """The terminal is for the board's notices."""

    def _is_from_the_page(self) -> bool:
        """Another site's script shows in the origin, or in the host's name that it has used."""
        host = self.headers.get("Host", "")
        own_origin = self.headers.get("Origin", f"http://{host}") == f"http://{host}"
        return own_origin and host.partition(":")[0] in (_HOST, "localhost")

    def _send(self, content: bytes, kind: str) -> None:
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(content)))
        self.send_header("Content-Security-Policy", _POLICY)
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(content)
