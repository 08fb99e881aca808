"""The links and joints of a URDF file. Meshes, inertias and transmissions are passed over."""

import difflib
import os
import re
from collections.abc import Callable, Collection
from math import hypot, inf, isfinite
from pathlib import Path
from typing import NamedTuple

import flow
from flow_components.formats.spelling import suggest
from flow_components.formats.whole_file import read_file
from flow_components.formats.xml_elements import MOST_BYTES, Element, parse_xml
from flow_components.geometry import Pose3, Rotation
from flow_components.manipulation.chain import Chain, Joint

MOST_JOINTS = 256
"""In one chain, and in one line of joints that mimic each other."""

_KINDS = ("revolute", "continuous", "prismatic", "fixed", "floating", "planar")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?inf(inity)?", re.I | re.ASCII)
_LARGEST = 1e9  # of an origin or a multiplier, so that no product overflows
_RUN_XACRO = "this is a xacro file: expand it first, with xacro FILE > arm.urdf"


class _Edge(NamedTuple):
    element: Element
    parent: str
    joint: Joint


class RobotModel:
    """The tree of links that `read_urdf` returns."""

    links: tuple[str, ...]
    root: str
    tips: tuple[str, ...]
    """The last link of each branch."""

    def __init__(self, robot: Element) -> None:
        self._source = robot.source
        links, joints = _by_name(robot, "link"), _by_name(robot, "joint")
        if not links:
            raise _error(robot, "the robot has no <link>")
        plain = {name: _read_joint(element) for name, element in joints.items()}
        self._edges: dict[str, _Edge] = {}
        for name, element in joints.items():
            parent, child = (_link(element, end, links) for end in ("parent", "child"))
            if earlier := self._edges.get(child):
                raise _error(
                    element,
                    f"{child} is already the child of the joint on line {earlier.element.line}",
                    "a URDF is a tree: a link has one parent",
                )
            self._edges[child] = _Edge(element, parent, _with_leader(name, joints, plain))
        self._refuse_loops()
        self.root, *others = [name for name in links if name not in self._edges]
        if others:
            cause = f"no joint joins {others[0]} to {self.root}, so the robot has two roots"
            raise _error(links[others[0]], cause, "join them with a fixed joint, or remove one")
        parents = {edge.parent for edge in self._edges.values()}
        self.links = tuple(links)
        self.tips = tuple(name for name in links if name not in parents)

    def chain(self, tip: str | None = None, base: str | None = None) -> Chain:
        """The joints from `base`, or the root, to `tip`, which a branching robot must be given."""
        if tip is None and len(self.tips) > 1:
            raise flow.InputError(
                f"{self._source}: the robot branches, so it needs a tip\n"
                f"  give one of its links, such as {', '.join(self.tips[:20])}"
            )
        tip, base = self.tips[0] if tip is None else tip, self.root if base is None else base
        for name in (tip, base):
            if name not in self.links:
                raise flow.InputError(
                    f"{self._source}: there is no link {name}\n  {suggest(name, self.links)}"
                )
        joints: list[Joint] = []
        link = tip
        while link != base:
            if link == self.root:
                raise flow.InputError(
                    f"{self._source}: {base} is not on the way from {self.root} to {tip}\n"
                    "  a chain runs from a link to one of its descendants"
                )
            element, link, joint = self._edges[link]
            if (kind := _attribute(element, "type")) in ("floating", "planar"):
                cause = f"{joint.name} is {kind}, and a chain's joints have one axis each"
                raise _error(element, cause, "give the joint's child as the base")
            if len(joints) == MOST_JOINTS:
                raise _error(element, f"the chain to {tip} has over {MOST_JOINTS} joints")
            joints.append(joint)
        return Chain(reversed(joints))

    def _refuse_loops(self) -> None:
        reached_from: dict[str, str] = {}
        for start in self._edges:
            link = start
            while link in self._edges and link not in reached_from:
                reached_from[link] = start
                link = self._edges[link].parent
            if reached_from.get(link) == start:
                cause = f"the joints form a loop, in which {link} is its own ancestor"
                raise _error(self._edges[link].element, cause, "a URDF is a tree")


def read_urdf(
    path: str | os.PathLike[str], read: Callable[[Path], bytes] | None = None
) -> RobotModel:
    """Raises `flow.InputError`. A component passes its own `read`."""
    robot = parse_xml(read_file(Path(path), read, MOST_BYTES), str(path), "URDF", "robot")
    if robot.tag != "robot":
        raise _error(robot, f"a URDF file begins with <robot>, not <{robot.tag}>")
    for element in robot.children:
        if element.tag.startswith("xacro:"):
            raise _error(element, f"<{element.tag}> is not URDF", _RUN_XACRO)
    return RobotModel(robot)


def _by_name(robot: Element, tag: str) -> dict[str, Element]:
    found: dict[str, Element] = {}
    for element in robot.children:
        if element.tag == tag:
            name = _attribute(element, "name")
            if (first := found.setdefault(name, element)) is not element:
                raise _error(element, f"the {tag} {name} is already on line {first.line}")
    return found


def _read_joint(element: Element) -> Joint:
    name, kind = _attribute(element, "name"), _attribute(element, "type")
    if kind not in _KINDS:
        raise _error(element, f"{kind} is not a type of joint", suggest(kind, _KINDS))
    _refuse_misspelt(element)
    origin = _child(element, "origin", "xyz", "rpy", "quat_xyzw")
    x, y, z = _numbers(origin, "xyz", (0, 0, 0))
    joint = Joint(name, "fixed", Pose3(x, y, z, _rotation(origin)))
    if kind in ("fixed", "floating", "planar"):
        return joint
    axis = _child(element, "axis", "xyz")
    x, y, z = _numbers(axis, "xyz", (1, 0, 0))
    if hypot(x, y, z) < 1e-12:
        raise _error(axis or element, f"the axis of {name} is zero", 'give one, as in xyz="0 0 1"')
    limit = _child(element, "limit", "lower", "upper")
    lower, upper = -inf, inf
    if kind != "continuous":
        if limit is None:
            fix = 'add <limit lower="-1" upper="1"/>; a joint that turns freely is "continuous"'
            raise _error(element, f"the {kind} joint {name} has no <limit>", fix)
        [lower], [upper] = (_numbers(limit, end, (0,), inf) for end in ("lower", "upper"))
        if lower > upper or lower == inf or upper == -inf:
            raise _error(limit, f"the limits of {name}, {lower:g} to {upper:g}, leave no room")
    [speed] = _numbers(limit, "velocity", (0,), inf)
    return joint._replace(
        kind="prismatic" if kind == "prismatic" else "revolute",
        axis=(x, y, z),
        lower=lower,
        upper=upper,
        max_speed=speed if speed > 0 else inf,  # exporters write 0 for "not known"
    )


def _rotation(origin: Element | None) -> Rotation:
    if origin is None or "quat_xyzw" not in origin.attributes:
        return Rotation.from_euler(*_numbers(origin, "rpy", (0, 0, 0)))
    quaternion = _numbers(origin, "quat_xyzw", (0, 0, 0, 1))
    if "rpy" in origin.attributes or not any(quaternion):
        raise _error(origin, "an origin takes either rpy, or a quat_xyzw that is not zero")
    return Rotation.from_quaternion(quaternion)


def _with_leader(name: str, elements: dict[str, Element], plain: dict[str, Joint]) -> Joint:
    """The joint, tied straight to the one that drives it in the end."""
    joint = leader = plain[name]
    multiplier, offset = 1.0, 0.0
    for _ in range(MOST_JOINTS):
        mimic = _child(elements[leader.name], "mimic", "joint", "multiplier", "offset")
        if mimic is None or joint.kind == "fixed":
            if leader is joint:
                return joint
            return joint._replace(leader=leader, multiplier=multiplier, offset=offset)
        if (other := _attribute(mimic, "joint")) not in plain:
            raise _error(mimic, f"there is no joint {other} to mimic", suggest(other, plain))
        if (leader := plain[other]).kind == "fixed":
            raise _error(mimic, f"{other} has no single position to mimic")
        offset += multiplier * _numbers(mimic, "offset", (0,))[0]
        multiplier *= _numbers(mimic, "multiplier", (1,))[0]
    raise _error(elements[name], f"{name} leads to joints that mimic each other in a circle")


def _link(joint: Element, end: str, links: Collection[str]) -> str:
    if (element := _child(joint, end)) is None:
        cause = f"the joint {_attribute(joint, 'name')} has no <{end}>"
        raise _error(joint, cause, f'add <{end} link="NAME"/>')
    if (name := _attribute(element, "link")) not in links:
        raise _error(element, f"there is no link {name}", suggest(name, links))
    return name


def _refuse_misspelt(joint: Element) -> None:
    """Other programs' elements are passed over, but a slip must not pass for the default."""
    for child in joint.children:
        if child.tag.startswith("xacro:"):
            raise _error(child, f"<{child.tag}> is not URDF", _RUN_XACRO)
        if child.tag not in (known := ("origin", "axis", "limit", "mimic", "parent", "child")):
            for close in difflib.get_close_matches(child.tag[:20].lower(), known, 1, 0.75):
                raise _error(child, f"a joint has no <{child.tag}>", f"did you mean <{close}>?")


def _child(element: Element, tag: str, *attributes: str) -> Element | None:
    """The only child of this tag. An attribute that is nearly one of `attributes` is a slip."""
    found = [child for child in element.children if child.tag == tag]
    if len(found) > 1:
        raise _error(found[1], f"the joint already has <{tag}>, on line {found[0].line}")
    for name in found[0].attributes if found and attributes else ():
        if name not in attributes and difflib.get_close_matches(name[:20].lower(), attributes):
            fix = suggest(name, attributes)
            raise _error(found[0], f"<{tag}> has no attribute {name}", fix)
    return found[0] if found else None


def _attribute(element: Element, name: str) -> str:
    if not (value := element.attributes.get(name, "").strip()):
        raise _error(element, f"<{element.tag}> has no {name}", f'add {name}="..."')
    return value


def _numbers(
    element: Element | None, name: str, default: tuple[float, ...], largest: float = _LARGEST
) -> list[float]:
    text = element.attributes.get(name, "") if element else ""
    if element is None or not (words := text.split()):
        return [float(value) for value in default]
    shown = f'{name}="{text[:60]}"'
    if len(words) != len(default) or not all(
        len(word) < 400 and _NUMBER.fullmatch(word) for word in words
    ):
        wanted = "a number" if len(default) == 1 else f"{len(default)} numbers"
        fix = "write decimals with a point, and put spaces between numbers"
        raise _error(element, f"{shown} is not {wanted}", _RUN_XACRO if "$" in text else fix)
    values = [float(word) for word in words]
    if isfinite(largest) and max(map(abs, values)) > largest:
        raise _error(element, f"{shown} is too large", "the units are metres and radians")
    return values


def _error(element: Element, cause: str, fix: str = "") -> flow.InputError:
    return flow.InputError(f"{element.place}: {cause[:300]}" + (f"\n  {fix}" if fix else ""))
