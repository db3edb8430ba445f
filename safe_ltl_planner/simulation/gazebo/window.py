"""Gazebo's window, which opens behind the vehicle."""

import math
import xml.etree.ElementTree as ET

from ...grid import Pose
from .sdf import Tags, add, pose

# The eye is this far behind the vehicle and above its ground, m: under the crowns.
_BEHIND = 2.5
_ABOVE = 1.5
# A world that names one plugin of the window gets none of the usual ones. These have no panel.
_HELPERS = ("GzSceneManager", "InteractiveViewControl", "CameraTracking", "EntityContextMenuPlugin", "Screenshot")


def add_window(world: ET.Element, start: Pose, floor: float) -> None:
    eye = (start.x - _BEHIND * math.cos(start.yaw), start.y - _BEHIND * math.sin(start.yaw), floor + _ABOVE)
    view = pose(eye, pitch=0.7 * math.atan2(_ABOVE, _BEHIND), yaw=start.yaw)
    gui = add(world, "gui")
    scene = {"engine": "ogre2", "scene": "scene", "camera_pose": view}
    _add_panel(gui, "MinimalScene", scene, showTitleBar=("bool", "false"), state=("string", "docked"))
    for name in _HELPERS:
        _add_floating(gui, name, {}, width=5, height=5)
    buttons = {"play_pause": "true", "step": "true", "use_event": "true"}
    _add_floating(gui, "WorldControl", buttons, width=160, height=72)


def _add_floating(gui: ET.Element, name: str, settings: Tags, width: int, height: int) -> None:
    size = {"width": ("double", str(width)), "height": ("double", str(height))}
    _add_panel(gui, name, settings, showTitleBar=("bool", "false"), state=("string", "floating"), **size)


def _add_panel(gui: ET.Element, name: str, settings: Tags, **properties: tuple[str, str]) -> None:
    frame = add(add(gui, "plugin", settings, filename=name, name=name), "gz-gui")
    for key, (kind, value) in properties.items():
        add(frame, "property", value, type=kind, key=key)
