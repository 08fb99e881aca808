"""From a wish to move to the motors: drive models, loops, safety and path following.

The robot's side uses this package, so what is imported here needs neither numba nor scipy.
"""

from flow_components.control.drive_models import (
    Ackermann,
    Differential,
    DriveModel,
    Mecanum,
    Tricycle,
)
from flow_components.control.pid import Pid, PidStep

__all__ = ["Ackermann", "Differential", "DriveModel", "Mecanum", "Pid", "PidStep", "Tricycle"]
