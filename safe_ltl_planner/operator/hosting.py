"""Runs the server on a thread of its own."""

import asyncio
import logging
import ssl
import threading
from collections.abc import Callable

from aiohttp import web

from ..errors import InputError

# Seconds for which the end waits for requests under way.
_GRACE = 0.5


class _WithoutContent(logging.Filter):
    """aiohttp quotes a malformed request in its log, token and all."""

    def filter(self, record: logging.LogRecord) -> bool:
        kind = record.exc_info[0] if record.exc_info else None
        record.msg = f"a request to the page failed: {kind.__name__ if kind else record.funcName}"
        record.args = record.exc_info = record.exc_text = None
        return True


def tls_of(certificate: str, key: str) -> ssl.SSLContext:
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(certificate, key or None, password="")
    except OSError as error:
        raise InputError(f"{certificate}: cannot be used as a certificate with its key: {error.strerror}") from None
    return context


class Host:
    """All that the application touches must be changed through `call`. With port 0, `port` is the one that it got."""

    def __init__(self, application: web.Application, host: str, port: int, tls: ssl.SSLContext | None = None) -> None:
        for name in ("aiohttp.server", "aiohttp.websocket"):
            logging.getLogger(name).filters = [_WithoutContent()]
        self._loop = asyncio.new_event_loop()
        self._runner = web.AppRunner(application, access_log=None, shutdown_timeout=_GRACE, handler_cancellation=True)
        self._loop.run_until_complete(self._runner.setup())
        try:
            self._loop.run_until_complete(web.TCPSite(self._runner, host, port, ssl_context=tls).start())
        except (OSError, UnicodeError) as error:
            self._loop.close()
            raise InputError(
                f"the page cannot listen on {host} port {port}: {getattr(error, 'strerror', error)}"
            ) from None
        self.port: int = self._runner.addresses[0][1]
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()

    def call(self, function: Callable[..., object], *arguments: object) -> None:
        self._loop.call_soon_threadsafe(function, *arguments)

    def close(self) -> None:
        asyncio.run_coroutine_threadsafe(self._runner.cleanup(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()
