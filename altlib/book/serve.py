"""Serve the built site to this machine only."""

import errno
import os
from contextlib import suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from altlib.book import BookError


class _Server(ThreadingHTTPServer):
    # On Windows this option would let a second server take a port that is in use.
    allow_reuse_address = os.name != "nt"


class _Handler(SimpleHTTPRequestHandler):
    # Windows takes these from its registry, where another program may have made them text/plain.
    extensions_map = SimpleHTTPRequestHandler.extensions_map | {
        ".css": "text/css",
        ".html": "text/html",
        ".js": "text/javascript",
        ".svg": "image/svg+xml",
    }

    def handle(self) -> None:
        with suppress(ConnectionError):  # the reader left the page while it was loading
            super().handle()

    def end_headers(self) -> None:
        self.send_header("Cache-Control", "no-cache")  # never show a page from before a rebuild
        super().end_headers()

    def log_message(self, format: str, *args: object) -> None:
        """Keep requests out of the terminal, so that the address stays in view."""


def open_server(folder: Path, port: int) -> ThreadingHTTPServer:
    """Claim a port on 127.0.0.1 for serving ``folder``."""
    if not 0 <= port <= 65535:
        raise BookError(f"There is no port {port}. Choose one from 1024 to 65535.")
    try:
        return _Server(("127.0.0.1", port), partial(_Handler, directory=str(folder)))
    except OSError as error:
        reason = (
            "is in use, perhaps by this book in another window"
            if error.errno == errno.EADDRINUSE
            else f"cannot be opened ({error.strerror})"
        )
        other = 8001 if port == 8000 else 8000
        raise BookError(f"Port {port} {reason}. Choose another by adding: --port {other}") from None
