"""The base classes of the components that need to know an arm."""

from math import inf, isfinite, isnan, pi
from typing import Annotated, Literal

import numpy as np

import flow
from flow_components.arrays import Floats
from flow_components.formats.dh_table import read_dh_table
from flow_components.formats.urdf import read_urdf
from flow_components.geometry import Pose3, Rotation
from flow_components.manipulation.arm import Arm
from flow_components.manipulation.chain import Chain, Joint
from flow_components.manipulation.messages import GripperState, JointState, Wrench
from flow_components.manipulation.tools import Jaws, Peg, SuctionCup

_Z_TO = {  # rotation vectors
    "x": (0, pi / 2, 0),
    "y": (-pi / 2, 0, 0),
    "-x": (0, -pi / 2, 0),
    "-y": (pi / 2, 0, 0),
    "-z": (pi, 0, 0),
}


class ArmComponent(flow.Component):
    """The parameters that describe an arm. Its subclasses call `_load_arm` in `start()`."""

    model: flow.File
    """The arm: a URDF file, or a Denavit-Hartenberg table in a .yaml file."""
    tip: str | None = None
    """The link that carries the tool. A URDF with no branches needs none."""
    tool_axis: Literal["x", "y", "z", "-x", "-y", "-z"] = "z"
    """The tip's axis along which the tool stands."""
    tool: Literal["jaws", "suction", "peg"] = "jaws"
    """What it carries. The parameter of that name gives the sizes."""
    jaws: Jaws = Jaws()
    """Metres."""
    suction: SuctionCup = SuctionCup()
    """Metres."""
    peg: Peg = Peg()
    """Metres."""
    link_radius: Annotated[float, flow.Bounds(ge=0.002, le=1)] = 0.03
    """Metres. Each link is taken to be a capsule from one joint to the next."""

    def _load_arm(self) -> None:
        if self.model.suffix.lower() in (".yaml", ".yml"):
            if self.tip is not None:
                raise flow.InputError(
                    f"{self.model}: a table names no links, so {self.tip} cannot be its tip\n"
                    "  leave `tip` out: the tool is on the last row"
                )
            links = read_dh_table(self.model, self.read)
        else:
            links = read_urdf(self.model, self.read).chain(self.tip)
        if not links.names:
            raise flow.InputError(
                f"{self.model}: no joint moves {self.tip or 'the tip'}\n"
                "  give as `tip` the link that carries the tool"
            )
        if turn := _Z_TO.get(self.tool_axis):
            mount = Joint("mount", "fixed", Pose3(rotation=Rotation.exp(turn)))
            links = Chain([*links.joints, mount])
        self._arm = Arm(links, getattr(self, self.tool), self.link_radius)


class ArmReader(ArmComponent):
    """A component that acts on an arm's sensors, and so must not trust a stale or broken one."""

    joint_timeout: Annotated[float, flow.Bounds(gt=0, le=10)] = 0.2
    """Seconds after which a reading of the joints, or of the force, is stale."""

    def _force(self, wrench: Wrench | None) -> Floats | None:
        """What the tool feels, or None unless the reading is fresh and sound."""
        if wrench is None or not isfinite(sum(wrench.force)):
            return None
        return np.array(wrench.force) if self.now - wrench.stamp <= self.joint_timeout else None

    @staticmethod
    def _opening(state: GripperState | None) -> float:
        """Jaws whose opening is not known are taken to be wide open."""
        return inf if state is None or isnan(state.opening) else state.opening

    def _positions(self, state: JointState | None) -> Floats | None:
        """Where the joints are, or None unless the reading is fresh and sound."""
        if state is None or not isfinite(state.stamp) or not self._arm.fits(state.positions):
            return None
        return np.array(state.positions) if self.now - state.stamp <= self.joint_timeout else None
