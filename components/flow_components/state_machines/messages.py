"""What a state machine is told, and what it tells."""

import flow


class Event(flow.Message):
    """Something that happened once."""

    name: str


class Signal(flow.Message):
    """A measurement that a machine's conditions know by its name."""

    name: str
    value: float


class MachineState(flow.Message):
    """The states that a machine is in."""

    active: tuple[str, ...]
    """In the file's order, so each comes before those inside it."""
