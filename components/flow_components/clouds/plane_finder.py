"""The component that finds planes in point clouds."""

from typing import Annotated

import numpy as np
from msgspec.structs import replace

import flow
from flow_components.clouds.messages import Planes
from flow_components.clouds.planes import find_planes
from flow_components.messages import PointCloud


class PlaneFinder(flow.Component):
    """Find the largest planes in each cloud by RANSAC, and pass on the points that are left."""

    tolerance: Annotated[float, flow.Bounds(gt=0, le=100)] = 0.03
    """Metres from a plane, within which a point is on it."""
    most: Annotated[int, flow.Bounds(ge=1, le=100)] = 5
    """The most planes in one cloud."""
    min_share: Annotated[float, flow.Bounds(gt=0, le=1)] = 0.05
    """The least share of the cloud that makes a plane."""
    max_tilt: Annotated[float, flow.Bounds(gt=0, le=1.5708)] | None = None
    """Radians from level, by the cloud's mount, to find floors and tables alone. By default any."""

    cloud = flow.Input(PointCloud, keep="latest")
    """The clouds."""
    planes = flow.Output(Planes)
    """The planes of each cloud."""
    rest = flow.Output(PointCloud, digest=True)
    """Each cloud without them."""

    @flow.on(cloud)
    def search(self, cloud: PointCloud) -> None:
        planes, labels = find_planes(
            cloud.points,
            self.rng,
            self.tolerance,
            most=self.most,
            min_points=max(round(self.min_share * len(cloud.points)), 3),
            up=cloud.mount.rotation.inverse().apply((0, 0, 1)) if self.max_tilt else None,
            max_tilt=self.max_tilt or 0.0,
        )
        sizes = tuple(np.bincount(labels[labels >= 0]).tolist())
        self.planes.send(
            Planes(stamp=cloud.stamp, planes=tuple(planes), sizes=sizes, mount=cloud.mount)
        )
        colours = None if cloud.colours is None else cloud.colours[labels < 0]
        self.rest.send(replace(cloud, points=cloud.points[labels < 0], colours=colours))
