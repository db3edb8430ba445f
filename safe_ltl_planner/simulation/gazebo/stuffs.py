"""What the things of a world are made of."""

from ...config.model import DEFAULT_LEGEND, FIRE
from .sdf import SeenBy, Stuff, marker

GROUND = Stuff((0.42, 0.47, 0.28))
WOOD = Stuff((0.35, 0.22, 0.1))
LEAVES = Stuff((0.08, 0.32, 0.12), solid=False)
STONE = Stuff((0.4, 0.4, 0.42))
FLAMES = Stuff((1.0, 0.3, 0.0), celsius=DEFAULT_LEGEND[FIRE].temperature, glows=True)
PERSON = Stuff((0.85, 0.1, 0.45), celsius=DEFAULT_LEGEND["h"].temperature)
# It returns no ray of a lidar.
WATER = Stuff(
    (0.1, 0.4, 0.9), solid=False, seen_by=SeenBy.WINDOW | SeenBy.CAMERA, celsius=DEFAULT_LEGEND["w"].temperature
)
BASE = marker((0.42, 0.24, 0.6))
WHITE_MARK = marker((0.88, 0.88, 0.88))
OTHER_MARK = marker((0.1, 0.6, 0.55))
