"""The component that says where an arm and its tool are."""

from typing import Annotated

import numpy as np

import flow
from flow_components.manipulation.arm_component import ArmReader
from flow_components.manipulation.messages import (
    ArmShape,
    GripperState,
    JointState,
    ToolState,
    Wrench,
)


class ArmKinematics(ArmReader):
    """Turn joint readings into the tool's pose, the joints' load, and a shape to draw."""

    period: Annotated[float, flow.Bounds(ge=1e-3, le=60)] = 0.1
    """Seconds between messages."""

    joints = flow.Input(JointState, keep="latest")
    """The arm's encoders."""
    gripper = flow.Input(GripperState, keep="latest", optional=True)
    """Without it, jaws are drawn wide open."""
    wrench = flow.Input(Wrench, keep="latest", optional=True)
    """The force sensor."""
    state = flow.Output(ToolState)
    """The tool's pose, the manipulability, and the torques that the wrench asks of the joints."""
    shape = flow.Output(ArmShape)
    """The capsules of the links and the tool."""

    def start(self) -> None:
        self._load_arm()

    @flow.every("period")
    def report(self) -> None:
        reading, wrench, chain = self.joints.latest, self.wrench.latest, self._arm.chain
        if reading is None or (positions := self._positions(reading)) is None:
            return
        torques = -chain.torques(positions, wrench.force + wrench.torque) if wrench else np.zeros(0)
        self.state.send(
            ToolState(
                stamp=reading.stamp,
                pose=chain.forward(positions),
                manipulability=chain.manipulability(positions),
                torques=tuple(torques.tolist()),
            )
        )
        opening = self._opening(self.gripper.latest)
        bones = self._arm.bones(chain.frames(positions), opening)
        self.shape.send(ArmShape(stamp=reading.stamp, bones=bones.astype(np.float32)))
