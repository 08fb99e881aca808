"""What the drivers on the Pi's own pins share."""

import contextlib
from collections.abc import Iterator
from types import ModuleType
from typing import Annotated

import flow
from flow_components.drivers.pi_packages import import_pi_package

Pin = Annotated[int, flow.Bounds(ge=0, le=27)]


@contextlib.contextmanager
def claiming(pins: str) -> Iterator[ModuleType]:
    """Gives gpiozero, and refuses the run if the block cannot have the pins described."""
    gpiozero = import_pi_package("gpiozero")
    try:
        yield gpiozero
    except (gpiozero.GPIOZeroError, OSError, RuntimeError) as error:
        fix = "this needs a Raspberry Pi, the package lgpio, and a user in the group gpio"
        if isinstance(error, gpiozero.GPIOPinInUse):
            fix = "another node or wire has that pin: give each its own"
        raise flow.InputError(f"cannot use {pins}: {error}\n  {fix}") from None
