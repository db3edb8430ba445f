"""The page's server on the topics, with an executor and no planner."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection

import pytest
from std_msgs.msg import String


@pytest.mark.long
def test_with_no_planner_only_a_pause_is_sent_and_any_other_order_is_refused(rig, tmp_path):
    heard = rig.listen("orders", String, 10)
    rig.start("operator_node", port=0, token_file=tmp_path / "token")
    rig.wait(lambda: "the page is at" in rig.log("operator_node") and rig.node.count_publishers("orders"))
    port = int(re.search(r"127.0.0.1:(\d+)/", rig.log("operator_node"))[1])
    headers = {"Authorization": f"Bearer {(tmp_path / 'token').read_text().strip()}"}

    def post(order):
        connection = HTTPConnection("127.0.0.1", port)
        connection.request("POST", "/api/orders", json.dumps(order), headers)
        return connection

    pausing = post({"pause": True})
    rig.wait(lambda: heard)
    with ThreadPoolExecutor(1) as pool:
        answer = pool.submit(post({"speed": 0.5}).getresponse)
        rig.wait(answer.done)
    pausing.close()
    assert answer.result().status == 503
    assert all(json.loads(order.data).get("pause") for order in heard)
