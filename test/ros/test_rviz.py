import numpy as np
import yaml
from crew import Crew
from std_msgs.msg import Header
from support import ROOT, make_mission

from safe_ltl_planner.ros.display.rviz import for_mission
from safe_ltl_planner.ros.display.scene import Scene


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


def test_the_coverage_and_the_finds_are_where_the_results_have_them(tmp_path):
    field = {"field": {"area": {"polygon": [[2, 2], [18, 2], [18, 8], [2, 8]]}, "sight": 2}}
    crew = Crew(tmp_path, {"search": "field"}, searches=field, detections={"person": {"topic": "people"}})
    crew.planner.add_detection("person", 9, 3)
    crew.step()
    scene = Scene(Header(), crew.mission, crew.last, crew.planner.belief_map(), [], [], crew.planner.results())
    grid = scene.coverage()
    values = np.reshape(grid.data, (grid.info.height, grid.info.width))
    pixel = grid.info.resolution
    assert [values[int(y / pixel), int(x / pixel)] for x, y in ((3.5, 4), (16, 7), (16, 9))] == [0, 50, -1]
    _, balls, label = scene.jobs().markers
    assert [(point.x, point.y) for point in balls.points] == [(9, 3)]
    assert label.text == "person-1: open"
