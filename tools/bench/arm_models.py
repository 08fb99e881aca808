"""Random URDF files with every kind of joint, and what it takes to check a chain against a peer."""

from collections.abc import Mapping
from xml.etree import ElementTree

import numpy as np


def random_urdf(rng: np.random.Generator, count: int = 12) -> str:
    """A branching tree of the links l0, l1 and so on, with its joints in no order."""

    def numbers(size: float) -> str:
        return " ".join(map(repr, rng.uniform(-size, size, 3).tolist()))

    joints: list[str] = []
    moving: list[int] = []
    for index in range(1, count + 1):
        kind = rng.choice(["revolute", "continuous", "prismatic", "fixed"], p=[0.4, 0.2, 0.2, 0.2])
        parent = index - 1 if rng.random() < 0.75 else rng.integers(index)
        origins = [f'xyz="{numbers(0.3)}"', f'rpy="{numbers(3.2)}"']
        given = " ".join(origin for origin in origins if rng.random() < 0.8)
        parts = [f'<parent link="l{parent}"/><child link="l{index}"/>']
        parts += [f"<origin {given}/>"] if given else []
        if rng.random() < 0.8:
            parts.append(f'<axis xyz="{rng.choice([numbers(2), "0 0 -1", "0 1 0"])}"/>')
        if kind in ("revolute", "prismatic"):
            lower, upper = rng.uniform(0.1, 1, 2) * [-1, 1] * (3 if kind == "revolute" else 0.3)
            parts.append(f'<limit lower="{lower}" upper="{upper}" effort="1" velocity="1"/>')
        if kind != "fixed":
            if moving and rng.random() < 0.2:
                gears = f'multiplier="{rng.choice([-1, 0.5, 2])}" offset="{rng.uniform(-1, 1)}"'
                parts.append(f'<mimic joint="j{rng.choice(moving)}" {gears}/>')
            moving.append(index)
        joints.append(f'<joint name="j{index}" type="{kind}">{"".join(parts)}</joint>')
    links = [f'<link name="l{index}"/>' for index in range(count + 1)]
    return "\n".join(['<robot name="random">', *rng.permutation(links + joints), "</robot>"])


def every_position(urdf: str, driven: Mapping[str, float]) -> dict[str, float]:
    """The position of each joint of the file, those that mimic included, and 0 if not given."""
    mimics = {
        joint.attrib["name"]: joint.find("mimic")
        for joint in ElementTree.fromstring(urdf).findall("joint")
    }

    def position(name: str) -> float:
        if (mimic := mimics[name]) is None:
            return driven.get(name, 0.0)
        multiplier, offset = float(mimic.get("multiplier", 1)), float(mimic.get("offset", 0))
        return multiplier * position(mimic.attrib["joint"]) + offset

    return {name: position(name) for name in mimics}
