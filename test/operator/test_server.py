"""The page's server, on loopback and without ROS. Its orders go straight to a session."""

import asyncio
import http.client
import json
import logging
import socket
import stat
import time
import zlib

import aiohttp
import pytest
from crew import Crew

from safe_ltl_planner import InputError, Session
from safe_ltl_planner.operator.board import Board
from safe_ltl_planner.operator.dispatch import Dispatcher
from safe_ltl_planner.operator.hosting import Host
from safe_ltl_planner.operator.server import Server
from safe_ltl_planner.operator.site import site_of
from safe_ltl_planner.operator.tokens import Tokens, look_file

PRIVATE = ["access", "picture", "underlay/elevation", "files/mission.yaml", "files/results.geojson"]


class Served:
    def __init__(self, folder):
        self.session = Session(Crew(folder, "F shed", name="Hidden Valley").planner)
        self.tokens = Tokens.kept_in(folder / "token")
        self.board = Board()
        self.board.take_site(site_of(self.session.planner))
        self.published = []
        self._dispatcher = Dispatcher(self.board, self._publish)
        self.host = Host(Server(self.board, self.tokens, self._dispatcher).application(), "127.0.0.1", 0)

    def _publish(self, text):
        self.published.append(json.loads(text))
        self._dispatcher.take_answer(self.session.give_order(text))
        return True

    def ask(self, path, token=None, body=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.host.port, timeout=120)
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        headers |= {"Authorization": f"Bearer {token}"} if token else {}
        connection.request(
            "POST" if body else "GET", path, json.dumps(body) if isinstance(body, dict) else body, headers
        )
        response = connection.getresponse()
        return response.status, response.read().decode()

    def order(self, body, **headers):
        status, text = self.ask("/api/orders", self.tokens.command, body, **headers)
        return status, json.loads(text)

    def watch(self, use, origin=None):
        async def run():
            address = f"http://127.0.0.1:{self.host.port}/api/picture"
            async with aiohttp.ClientSession() as client:
                return await use(
                    await client.ws_connect(address, protocols=["safe-ltl", self.tokens.look], origin=origin)
                )

        return asyncio.run(run())


@pytest.fixture
def served(tmp_path):
    served = Served(tmp_path)
    yield served
    served.host.close()


def test_an_order_with_the_token_gets_the_planners_answer(served):
    status, answer = served.order({"id": "7", "place": {"well": [[9, 1]]}})
    assert (status, answer["id"], answer["accepted"]) == (200, "7", True)
    assert "well" in served.session.mission.regions


def test_every_order_is_passed_on_with_a_time_by_which_it_expires(served):
    served.order({"return_home": True})
    assert 0 < served.published[0]["expires"] - time.time() < 5


@pytest.mark.parametrize("token", [None, "0" * 32, "é"])
def test_without_a_token_nothing_is_ordered_and_nothing_of_the_site_is_shown(served, token):
    assert served.ask("/api/orders", token, {"id": "1", "pause": True})[0] == 401
    assert [served.ask(f"/api/{path}", token)[0] for path in PRIVATE] == [401] * len(PRIVATE)
    status, page = served.ask("/", token)
    assert (status, "Hidden Valley" in page) == (200, False)


def test_the_token_to_look_gives_no_order_and_does_not_show_the_other(served):
    assert served.ask("/api/orders", served.tokens.look, {"id": "1", "pause": True})[0] == 403
    assert json.loads(served.ask("/api/access", served.tokens.look)[1]) == {"role": "look", "has_picture": False}


def test_a_page_of_another_origin_gets_no_socket_and_gives_no_order(served):
    with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
        served.watch(None, origin="http://127.0.0.1:1")
    assert served.order({"pause": True}, Origin="null")[0] == 403


@pytest.mark.parametrize(
    ("body", "status"),
    [("{" + " " * 200_000 + "}", 413), ("[]", 400), (b"\xff\xfe", 400), ('{"pause": true, "pause": true}', 400)],
    ids=["too large", "no object", "no text", "a key twice"],
)
def test_a_malformed_order_goes_no_further(served, body, status):
    assert served.order(body)[0] == status
    assert not served.published


def test_an_order_that_was_held_up_on_its_way_is_not_sent(served):
    assert served.order({"resume": True}, X_Given_At=str(time.monotonic() - 10))[0] == 408
    assert not served.published


def test_a_flood_of_orders_is_limited_and_does_not_keep_a_pause_out(served):
    assert 429 in [served.order({"sped": 1})[0] for _ in range(200)]
    assert served.order({"pause": True})[1]["accepted"]


def test_a_viewer_that_takes_nothing_is_sent_no_backlog(served):
    async def stall(link):
        await asyncio.sleep(1.8)
        await link.send_str('{"taken": 3}')
        heads = [json.loads(zlib.decompress(await link.receive_bytes())) for _ in range(4)]
        return heads[3]["clock"] - heads[2]["clock"]

    assert served.watch(stall) > 0.4


@pytest.mark.parametrize("request_", ['{"tiles": [[-1, 0, 0, 1]]}', "x" * 20_000], ids=["malformed", "too large"])
def test_a_viewer_that_sends_nonsense_is_shut_out(served, request_):
    async def send(link):
        await link.send_str(request_)
        async for _ in link:
            pass
        return link.closed

    assert served.watch(send)


def test_a_malformed_request_does_not_put_its_token_in_the_log(served, caplog):
    caplog.set_level(logging.DEBUG)
    with socket.create_connection(("127.0.0.1", served.host.port)) as link:
        link.sendall(f"GET / HTTP/1.1\r\nAuthorization : Bearer {served.tokens.command}\r\n\r\n".encode())
        assert b" 400 " in link.recv(1000)
    assert served.tokens.command not in caplog.text


def test_tokens_are_random_stay_the_same_and_only_their_owner_reads_them(tmp_path):
    path = tmp_path / "new" / "token"
    tokens = Tokens.kept_in(path)
    assert len({tokens.command, tokens.look, Tokens.kept_in(tmp_path / "other").command}) == 3
    path.chmod(0o644)
    path.write_text(f"\ufeff{tokens.command}\r\n", encoding="utf-8")
    assert Tokens.kept_in(path) == tokens
    assert {stat.S_IMODE(each.stat().st_mode) for each in (path, look_file(path))} == {0o600}


def test_a_token_that_could_be_guessed_is_refused(tmp_path):
    (tmp_path / "token").write_text("1234")
    with pytest.raises(InputError, match="16 to 200"):
        Tokens.kept_in(tmp_path / "token")


def test_a_port_that_is_taken_is_named(served):
    with pytest.raises(InputError, match=f"port {served.host.port}"):
        Host(aiohttp.web.Application(), "127.0.0.1", served.host.port)
