"""The HTTP server. Without a token it gives the empty page, and nothing of the site."""

import asyncio
import json
import time
import uuid
from collections.abc import Awaitable, Callable
from contextlib import suppress
from importlib.resources import files
from pathlib import Path

from aiohttp import WSCloseCode, WSMsgType, hdrs, web

from ..errors import InputError, MessageError
from ..messages.model import parse_object
from ..messages.orders import LONGEST_ORDER, Answer, OperatorOrder
from .board import Board
from .dispatch import LIFETIME, Dispatcher, NoAnswerError
from .limits import Allowance
from .tokens import Role, Tokens
from .viewer import Viewer
from .workshop import BusyError, Workshop

_PAGE = Path(__file__).parent / "page"
_LEAFLET = Path(str(files("xstatic.pkg.leaflet"))) / "data"
_TYPES = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
    ".txt": "text/plain",
}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; img-src 'self' blob: data:; frame-ancestors 'none'; base-uri 'none'; form-action 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}
_PROTOCOL = "safe-ltl"
DOWNLOADS = ("results.geojson", "results.gpx", "results.kml", "results.html", "mission.yaml")
_MOST_VIEWERS = 20
# Seconds: between two looks at what a viewer lacks, and between two pings.
_ROUND = 0.05
_PING = 10.0
# Of what a page may send on its socket: bytes in a message, and messages a second.
_LONGEST_REQUEST = 16_384
_REQUESTS = 50
# Orders a second, and at once.
_ORDERS = (5, 20)


class _Refusal(Exception):
    def __init__(self, status: int, reason: str) -> None:
        super().__init__(reason)
        self.status = status


class Server:
    """`picture` is an image of the site to lay under the map, or ""."""

    def __init__(self, board: Board, tokens: Tokens, dispatcher: Dispatcher, picture: str = "") -> None:
        self._board = board
        self._tokens = tokens
        self._dispatcher = dispatcher
        self._picture = picture
        self._workshop = Workshop()
        self._sockets = set[web.WebSocketResponse]()
        self._underlays: dict[tuple[str, str], bytes] = {}
        # No flood of other orders may keep a pause out.
        self._allowances = {is_pause: Allowance(*_ORDERS) for is_pause in (False, True)}
        self._files = {path.name: path for path in _PAGE.iterdir() if path.suffix in _TYPES}
        self._files |= {name: _LEAFLET / name for name in ("leaflet.js", "leaflet.css")}

    def application(self) -> web.Application:
        app = web.Application(client_max_size=LONGEST_ORDER, middlewares=[_answer_refusals])
        app.add_routes(
            [
                web.get("/api/access", self._access),
                web.get("/api/picture", self._watch),
                web.post("/api/orders", self._order),
                web.post("/api/estimate", self._estimate),
                web.get("/api/underlay/{kind:picture|elevation}", self._underlay),
                web.get("/api/files/{name}", self._download),
                web.get("/{name:[^/]*}", self._file),
            ]
        )
        app.on_response_prepare.append(_add_headers)
        app.on_shutdown.append(self._close_sockets)
        return app

    def _admit(self, request: web.Request, needed: Role = Role.LOOK, token: str | None = None) -> Role:
        scheme, _, bearer = request.headers.get(hdrs.AUTHORIZATION, "").partition(" ")
        role = self._tokens.role_of(token or (bearer.strip() if scheme.lower() == "bearer" else ""))
        if role is None:
            raise _Refusal(401, "a valid token is needed")
        origin = request.headers.get(hdrs.ORIGIN)
        if origin is not None and origin.lower().partition("://")[2] != request.host.lower():
            raise _Refusal(403, "it comes from a page of another origin")
        if needed is Role.COMMAND and role is not needed:
            raise _Refusal(403, "this token is only to look")
        return role

    async def _file(self, request: web.Request) -> web.Response:
        path = self._files.get(request.match_info["name"] or "index.html")
        if path is None:
            raise web.HTTPNotFound
        response = web.Response(body=path.read_bytes(), content_type=_TYPES[path.suffix], charset="utf-8")
        response.enable_compression()
        return response

    async def _access(self, request: web.Request) -> web.Response:
        role = self._admit(request)
        shared = {"look": self._tokens.look} if role is Role.COMMAND else {}
        return web.json_response({"role": role, "has_picture": bool(self._picture), **shared})

    async def _watch(self, request: web.Request) -> web.WebSocketResponse:
        # A browser can set no header on a socket but this one, and an address would end up in logs.
        protocol, _, token = request.headers.get(hdrs.SEC_WEBSOCKET_PROTOCOL, "").partition(",")
        self._admit(request, token=token.strip() if protocol.strip() == _PROTOCOL else None)
        if len(self._sockets) >= _MOST_VIEWERS:
            raise _Refusal(429, f"the limit is {_MOST_VIEWERS} viewers")
        socket = web.WebSocketResponse(
            protocols=[_PROTOCOL], heartbeat=_PING, compress=False, max_msg_size=_LONGEST_REQUEST, timeout=1.0
        )
        viewer = Viewer(self._board)
        self._sockets.add(socket)
        try:
            await socket.prepare(request)
            sending = asyncio.create_task(_keep_up_to_date(socket, viewer))
            try:
                await _listen(socket, viewer)
            finally:
                sending.cancel()
        finally:
            self._sockets.discard(socket)
        return socket

    async def _close_sockets(self, _: web.Application) -> None:
        await asyncio.gather(*(socket.close(code=WSCloseCode.GOING_AWAY, drain=False) for socket in self._sockets))

    async def _order(self, request: web.Request) -> web.Response:
        self._admit(request, Role.COMMAND)
        given = {"id": uuid.uuid4().hex} | await _body_of(request)
        name = str(given["id"])
        if not self._allowances[given.get("pause") is True].admits(time.monotonic()):
            return _answer(name, 429, f"the limit is {_ORDERS[0]} orders a second")
        if _is_late(request):
            return _answer(name, 408, "it took too long to arrive, so it was not sent")
        try:
            order = OperatorOrder.from_data(given)
            answer = await self._dispatcher.send(order.id, json.loads(order.to_json()))
        except MessageError as error:
            return _answer(name, 200, str(error))
        except NoAnswerError as error:
            return _answer(name, 504 if error.is_sent else 503, str(error))
        return web.json_response(text=answer.to_json())

    async def _estimate(self, request: web.Request) -> web.Response:
        self._admit(request, Role.COMMAND)
        order = OperatorOrder.from_data({"id": "estimate", "task": (await _body_of(request)).get("task")})
        return web.json_response(body=await self._make("estimate", task=order.task, pose=self._board.parts.get("pose")))

    async def _underlay(self, request: web.Request) -> web.Response:
        """The answer is empty if the site has none."""
        self._admit(request)
        key = (request.match_info["kind"], self._board.site.ground if self._board.site else "")
        if key not in self._underlays:
            self._underlays[key] = await self._make(key[0], file=self._picture)
        return web.Response(body=self._underlays[key], content_type="image/webp")

    async def _download(self, request: web.Request) -> web.Response:
        self._admit(request)
        name = request.match_info["name"]
        if name not in DOWNLOADS:
            raise _Refusal(404, f"there are {', '.join(DOWNLOADS)}")
        stem, _, suffix = name.partition(".")
        made = await self._make(stem, suffix=suffix, results=self._board.results if stem == "results" else None)
        return web.Response(body=made, headers={hdrs.CONTENT_DISPOSITION: f'attachment; filename="{name}"'})

    async def _make(self, product: str, **given: object) -> bytes:
        site = self._board.site
        if site is None:
            raise _Refusal(503, "no planner has been heard yet")
        return await self._workshop.make(
            product, **site.model_dump(include={"source", "digest", "ground", "edits"}), **given
        )


async def _keep_up_to_date(socket: web.WebSocketResponse, viewer: Viewer) -> None:
    with suppress(ConnectionError):
        while True:
            for message in viewer.next_round(time.monotonic()):
                await socket.send_bytes(message)
            await asyncio.sleep(_ROUND)


async def _listen(socket: web.WebSocketResponse, viewer: Viewer) -> None:
    allowance = Allowance(_REQUESTS, 2 * _REQUESTS)
    with suppress(MessageError):
        async for message in socket:
            if message.type is not WSMsgType.TEXT or not allowance.admits(time.monotonic()):
                break
            viewer.hear(message.data)
    await socket.close(code=WSCloseCode.POLICY_VIOLATION)


async def _body_of(request: web.Request) -> dict[str, object]:
    try:
        raw = await asyncio.wait_for(request.read(), LIFETIME)
        return parse_object(raw.decode("utf-8-sig"))
    except web.HTTPRequestEntityTooLarge:
        raise _Refusal(413, f"an order's limit is {LONGEST_ORDER:,} bytes") from None
    except asyncio.TimeoutError:
        raise _Refusal(408, "it took too long to arrive, so it was not sent") from None
    except UnicodeDecodeError:
        raise _Refusal(400, "it is not UTF-8 text") from None


def _is_late(request: web.Request) -> bool:
    """A link that has stalled may deliver an order minutes later. The page says when it was given, by our clock."""
    try:
        return not abs(time.monotonic() - float(request.headers.get("X-Given-At", time.monotonic()))) < LIFETIME
    except ValueError:
        return True


def _answer(name: str, status: int, reason: str) -> web.Response:
    headers = {hdrs.WWW_AUTHENTICATE: "Bearer"} if status == 401 else {}
    text = Answer(id=name, accepted=False, reason=reason).to_json()
    return web.json_response(text=text, status=status, headers=headers)


@web.middleware
async def _answer_refusals(
    request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
) -> web.StreamResponse:
    try:
        return await handler(request)
    except _Refusal as refusal:
        return _answer("", refusal.status, str(refusal))
    except InputError as error:
        return _answer("", 400, str(error))
    except BusyError:
        return _answer("", 429, "too much is being worked out already; try again shortly")


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)
