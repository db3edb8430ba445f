import yaml
from support import ROOT, make_mission

from safe_ltl_planner.ros.display.rviz import for_mission


def test_the_view_is_on_the_missions_area_with_its_own_propositions(tmp_path):
    told = {"origin": [100, 200], "area": {"width": 300, "height": 40}, "regions": {"hütte": [[101, 203]]}}
    mission = make_mission(tmp_path, start={"x": 101, "y": 201, "heading": "east"}, **told)
    config = for_mission(yaml.safe_load((ROOT / "config/planner.rviz").read_text()), mission, "site")
    manager, view = config["Visualization Manager"], config["Visualization Manager"]["Views"]["Current"]
    assert (view["X"], view["Y"], 300 * view["Scale"] < 1280, manager["Global Options"]["Fixed Frame"]) == (
        250,
        220,
        True,
        "site",
    )
    topics = {each["Topic"]["Value"].removeprefix("belief/proposition/") for each in manager["Displays"]}
    assert ({"hufctte", "h", "w"} <= topics, "b" in topics) == (True, False)
