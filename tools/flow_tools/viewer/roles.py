"""What each output and input is to the viewer, judged by types and wires and not by names."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Literal, NamedTuple

import msgspec

from flow.log.header import OutputInfo, WireInfo

GOAL_SENT = "viewer/goal"
"""The track of goals that were sent in from outside the graph."""

# A user's own type of the same name is drawn only if it has these fields.
_DRAWN = {
    "OccupancyGrid": {"cells", "resolution", "origin"},
    "Obstacles": {"points"},
    "Path": {"poses"},
    "Particles": {"poses", "weights"},
    "Scan": {"ranges", "angle_min", "angle_step", "mount"},
    "Lines": {"ends", "corners"},
    "Destination": {"pose"},
    "Odometry": {"pose"},
    "PoseEstimate": {"pose"},
    "TreeStructure": {"nodes"},
    "TreeState": {"statuses"},
}
_IN_THE_BASE = ("Scan", "Lines")


class Layer(NamedTuple):
    """An output that is drawn on the map."""

    output: str
    kind: str
    frame: Literal["map", "base", "odometry"]
    poses: list[str]
    """The outputs that say where its frame is on the map."""
    odometry: str
    """For the odometry's frame, the output that says where the robot is in it."""


class Target(NamedTuple):
    """The inputs to which one of the page's controls sends."""

    kind: Literal["goal", "pose", "drive", "stop"]
    inputs: list[str]


def node_of(port: str) -> str:
    return port.rpartition(".")[0]


def _fields_of(schema: bytes) -> set[str]:
    """Their names, but for a `pose` that is not a `Pose2`."""
    fields = msgspec.json.decode(schema).get("properties", {})
    is_planar = fields.get("pose", {}).get("$ref", "").endswith("Pose2")
    return {name for name in fields if name != "pose" or is_planar}


class Roles:
    def __init__(
        self, outputs: Iterable[OutputInfo], wires: list[WireInfo], schemas: Mapping[str, bytes]
    ) -> None:
        self._types = {output.name: output.type for output in outputs}
        self._wires = wires
        self._sends: dict[str, set[str]] = defaultdict(set)
        self._takes: dict[str, dict[str, list[str]]] = defaultdict(dict)
        for name, kind in self._types.items():
            self._sends[node_of(name)].add(kind)
        for wire in wires:
            kind = self._types.get(wire.source, "")
            self._takes[node_of(wire.target)].setdefault(kind, []).append(wire.source)
        fields = {name: _fields_of(schemas[name]) for name in self._types if name in schemas}
        self._drawn = [
            name
            for kind, needed in _DRAWN.items()
            for name in fields
            if self._types[name] == kind and fields[name] >= needed
        ]
        self.cameras = [
            name
            for name, has in fields.items()
            if has & {"pixels", "jpeg"} or has >= {"metres", "calibration"}
        ]
        self.solids = [
            name
            for name, has in fields.items()
            if "bones" in has or (self._types[name] == "PointCloud" and "points" in has)
        ]
        self.stop_buttons = {
            w.source for w in wires if self._types.get(w.source) == "EmergencyStop"
        }
        self.robots = self._find_robots()
        """For each robot, the outputs of the node that best knows where it is."""
        self.layers = [self._layer(name) for name in self._drawn]

    def _is_localizer(self, node: str) -> bool:
        senses = self._takes[node].keys() & {"Scan", "Odometry", "RangeBearings"}
        return "PoseEstimate" in self._sends[node] and bool(senses)

    def _refiner(self, node: str) -> str:
        """The node that alone takes its poses and sends better ones, as in SLAM, or else itself."""
        takers = {
            node_of(wire.target)
            for wire in self._wires
            if node_of(wire.source) == node and self._types.get(wire.source) == "PoseEstimate"
        }
        taker = takers.pop() if len(takers) == 1 else node
        return taker if "PoseEstimate" in self._sends[taker] else node

    def _find_robots(self) -> list[list[str]]:
        estimates = [name for name in self._drawn if self._types[name] == "PoseEstimate"]
        best = {self._refiner(node) for node in map(node_of, estimates) if self._is_localizer(node)}
        for candidates in (
            [name for name in estimates if node_of(name) in best],
            [name for name in estimates if self._takes[node_of(name)]],  # as a simulator's truth
            [name for name in self._drawn if self._types[name] == "Odometry"],
            estimates,
        ):
            if nodes := dict.fromkeys(map(node_of, candidates)):
                return [[name for name in candidates if node_of(name) == node] for node in nodes]
        return []

    def _layer(self, name: str) -> Layer:
        kind, node = self._types[name], node_of(name)
        takes = self._takes[node]
        sensors = {name, *takes.get("Scan", ()), *takes.get("Odometry", ())}

        def shares_a_sensor(robot: list[str]) -> bool:
            last = node_of(robot[0])
            owners = {last, *map(node_of, self._takes[last].get("PoseEstimate", ()))}
            taken = (x for owner in owners for xs in self._takes[owner].values() for x in xs)
            return node in owners or not sensors.isdisjoint(taken)

        poses = next(filter(shares_a_sensor, self.robots), self.robots[0] if self.robots else [])
        if kind in _IN_THE_BASE:
            return Layer(name, kind, "base", poses, "")
        # A node that is told of no map and no pose on one can work only in the odometry's frame.
        knows_the_map = takes.keys() & {"PoseEstimate", "OccupancyGrid"} or self._is_localizer(node)
        if kind != "Odometry" and "Odometry" in takes and not knows_the_map:
            return Layer(name, kind, "odometry", poses, takes["Odometry"][0])
        return Layer(name, kind, "map", [], "")

    def targets(self, inputs: Mapping[str, str]) -> dict[str, Target]:
        """Where commands can go, given each input's type."""
        source = {wire.target: wire.source for wire in self._wires}
        of_type: dict[str, list[str]] = defaultdict(list)
        for name, kind in inputs.items():
            of_type[kind].append(name)
        goals: dict[str, list[str]] = defaultdict(list)
        for name in of_type["Destination"]:
            goals[source.get(name, name)].append(name)  # those that share a wire share a goal
        targets = {
            name: Target("goal", names)
            for names in goals.values()
            # A node that sends nothing may note a goal, but cannot go there.
            if (name := next((name for name in names if self._sends[node_of(name)]), ""))
        }
        for name in of_type["PoseEstimate"]:
            is_a_stream = name in source and self._is_localizer(node_of(source[name]))
            if self._is_localizer(node_of(name)) and not is_a_stream:
                targets[name] = Target("pose", [name])
        # Any other input might lie behind the selector and the guard.
        manual = [name for name in of_type["Velocity"] if name.endswith(".manual")]
        for name in manual or [name for name in of_type["Velocity"] if name not in source]:
            targets[name] = Target("drive", [name])
        if stops := of_type["EmergencyStop"]:
            targets[stops[0]] = Target("stop", stops)
        return targets
