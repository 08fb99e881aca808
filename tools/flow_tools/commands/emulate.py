"""`flow emulate`: a lidar and a base on pseudo-terminals."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from flow_tools.commands.options import Duration


class Base(StrEnum):
    ARDUINO_BRIDGE = "ArduinoBridge"
    CREATE = "Create2"


def emulate(
    world: Annotated[
        Path, typer.Option(metavar="MAP", help="A ROS map's YAML file, or a built-in world.")
    ] = Path("office"),
    start: Annotated[
        str | None, typer.Option(metavar="[X,Y,HEADING]", help="Default: the world's own.")
    ] = None,
    base: Annotated[
        Base, typer.Option(case_sensitive=False, help="The base to imitate.")
    ] = Base.ARDUINO_BRIDGE,
    points: Annotated[
        int, typer.Option(min=1000, max=16000, metavar="N", help="The RPLidar's points a second.")
    ] = 4000,
    out: Annotated[
        Path,
        typer.Option(metavar="DIR", help="For the links lidar and base, the map and summary.json."),
    ] = Path("emulator"),
    duration: Duration = None,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Seeds the robot's faults.")] = 0,
) -> None:
    """Imitate an RPLidar and a base, byte for byte, to rehearse the graph `robot`.

    Enter, or the signal USR1, unplugs the lidar and plugs it in again. USR2 does so for the base.
    """
    from flow import InputError

    if duration is not None and not duration > 0:
        raise InputError(f"--for takes a positive number of seconds, not {duration:g}")
    from flow_tools.emulation.session import emulate_robot

    emulate_robot(world, start, base.value, points, out, duration, seed)
