"""The component that plans paths for a car."""

import math
from functools import partial
from typing import TYPE_CHECKING, Annotated

import flow
from flow_components.planning.cost_map_planner import CostMapPlanner

if TYPE_CHECKING:
    from flow_components.planning.replanning import Replanner


class CarPlanner(CostMapPlanner):
    """Plan a path that a car can drive to a pose, reversing where it must, by Hybrid A*."""

    wheelbase: Annotated[float, flow.Bounds(ge=1e-3, le=100)] = 0.2
    """The distance between the front and rear axles (m)."""
    max_steering: Annotated[float, flow.Bounds(ge=0.05, le=1.4)] = 0.6
    """The steering's lock to either side (rad)."""
    reserve: Annotated[float, flow.Bounds(ge=0, le=0.9)] = 0.25
    """The share of the tightest curvature that is left to the follower, for corrections."""
    expansions: Annotated[int, flow.Bounds(ge=1, le=5_000_000)] = 100_000
    """How many poses a search may expand before it gives up."""

    def _make_replanner(self) -> "Replanner":
        from flow_components.planning.car.car_replanning import CarReplanner
        from flow_components.planning.car.car_route import compile_kernels, plan_car_route

        compile_kernels()
        plan_leg = partial(
            plan_car_route,
            turning_radius=self.wheelbase / math.tan(self.max_steering) / (1 - self.reserve),
            tolerance=self.tolerance,
            expansions=self.expansions,
        )
        return CarReplanner(plan_leg)
