"""Pair colour with depth, for a component in which one of the two is optional."""

from collections import deque

from flow_components.messages import DepthImage, Image

_WITHIN = 0.02  # seconds
_HELD = 32


class RgbdPairing:
    """`flow.on` would hold hundreds of pictures, waiting for an input that has no wire."""

    def __init__(self) -> None:
        self._images: deque[Image] = deque(maxlen=_HELD)
        self._depths: deque[DepthImage] = deque(maxlen=_HELD)

    def add(self, picture: Image | DepthImage) -> tuple[Image, DepthImage] | None:
        """The pair that `picture` completes, if any. Older pictures are then given up."""
        if isinstance(picture, Image):
            self._images.append(picture)
        else:
            self._depths.append(picture)
        while self._images and self._depths:
            lead = self._images[0].stamp - self._depths[0].stamp
            if abs(lead) <= _WITHIN:
                return self._images.popleft(), self._depths.popleft()
            (self._depths if lead > 0 else self._images).popleft()
        return None
