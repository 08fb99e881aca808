"""The component that tells a simulated robot what its user would."""

from pathlib import Path

from msgspec.structs import replace

import flow
from flow_components.actions import Destination
from flow_components.geometry import Pose2
from flow_components.messages import OccupancyGrid, PoseEstimate
from flow_components.sim.worlds import choose_goal, choose_start, load_world


class WorldMap(flow.Component):
    """Send a world's map, where the robot starts, and where it should go.

    None of it is ground truth: the map lacks the simulator's obstacles, and nothing is updated.
    """

    world: Path = Path("office")
    """A ROS map's YAML file, or a built-in world: office, maze, posts, trap or hall."""
    start_pose: Pose2 | None = None
    """Metres and radians on the map. By default, where the simulator starts in this world."""
    goal_pose: Pose2 | None = None
    """Metres and radians on the map. By default, a place that can be reached from the start."""

    map = flow.Output(OccupancyGrid, latch=True)
    """The map, sent at the start."""
    initial_pose = flow.Output(PoseEstimate, latch=True)
    """The start, sent once."""
    goal = flow.Output(Destination, latch=True)
    """The goal, sent once."""

    def start(self) -> None:
        world = load_world(self.world, self.read, self.log.warning)
        start = choose_start(world, self.start_pose)
        goal = choose_goal(world, start, self.goal_pose)
        self.map.send(replace(world.grid, stamp=self.now))
        self.initial_pose.send(PoseEstimate(stamp=self.now, pose=start))
        self.goal.send(Destination(stamp=self.now, pose=goal))
