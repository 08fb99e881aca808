"""State machines that are declared in a file: flat or nested, with parallel regions."""

from flow_components.state_machines.machine import Machine, MachineError
from flow_components.state_machines.messages import Event, MachineState, Signal

__all__ = ["Event", "Machine", "MachineError", "MachineState", "Signal"]
