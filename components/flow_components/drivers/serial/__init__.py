"""Serial ports: finding them, and moving their bytes."""

from flow_components.drivers.serial.messages import SerialBytes, SerialRequest, StreamHealth

__all__ = ["SerialBytes", "SerialRequest", "StreamHealth"]
