"""Draw a place map, with the walls that its signatures show."""

from pathlib import Path

import numpy as np

from flow_components.formats.plan_view import BLUE, RED, Layer, draw_plan
from flow_components.geometry import Pose2
from flow_components.topology.messages import PlaceMap
from flow_components.topology.signatures import DIRECTIONS, STEP


def draw_places(path: Path, places: PlaceMap) -> None:
    angles = STEP * np.arange(DIRECTIONS)
    rays = np.column_stack([np.cos(angles), np.sin(angles)])
    walls = np.concatenate(
        [
            Pose2(*pose).apply(rays[np.isfinite(ranges)] * ranges[np.isfinite(ranges), None])
            for pose, ranges in zip(places.poses, places.signatures, strict=True)
        ]
    )
    centres = places.poses[:, :2]
    links = [centres[[link.first, link.second]] for link in places.links]
    layers = [
        Layer("walls", "#6e6e6e", "dots", walls, 0.5),
        Layer(f"{len(links)} links", BLUE, "lines", links, 2),
        Layer(f"{len(centres)} places", RED, "dots", centres),
    ]
    draw_plan(path, layers)
