"""The flags of the commands that explain a mission or write it in another form."""

from pathlib import Path

from .common import Commands, add_bounds, command, output


def declare(commands: Commands) -> None:
    check = command(commands, "check", "inspecting", "explain a mission before anyone drives")
    add_bounds(check)
    check.add_argument(
        "--known-map", action="store_true", help="also give the best chance of the task on the true world"
    )

    compile_ = command(commands, "compile", "inspecting", "write the task's automaton, for a vehicle without Spot")
    compile_.add_argument("--out", type=output, required=True, metavar="FILE")

    export = command(
        commands, "export", "inspecting", "write the known map for PRISM and Storm, and the automaton as HOA"
    )
    world = command(commands, "world", "inspecting", "write the mission's Gazebo world")
    for sub in (export, world):
        sub.add_argument("--out", type=Path, required=True, metavar="DIR")
    world.add_argument(
        "--flavour", choices=("harmonic", "classic"), default="harmonic", help="which Gazebo (default harmonic)"
    )
