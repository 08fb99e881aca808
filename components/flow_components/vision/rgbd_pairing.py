"""Pair colour with depth, for a component in which one of the two is optional."""

from collections import deque

from flow_components.messages import DepthImage, Image

_WITHIN = 0.02  # seconds


class RgbdPairing:
    """Up to `held` pictures of each kind wait for a partner.

    `flow.on(a, b)` does not serve: it would hold hundreds, waiting for an input that has no wire.
    """

    def __init__(self, held: int = 32) -> None:
        self._images: deque[Image] = deque(maxlen=held)
        self._depths: deque[DepthImage] = deque(maxlen=held)
        self.colourless = 0
        """How many depth frames have found no partner."""

    def add(self, picture: Image | DepthImage) -> tuple[Image, DepthImage] | None:
        """`picture` and the nearest partner that has come, if any. Older ones are given up."""
        if isinstance(picture, Image):
            self._images.append(picture)
        else:
            self._depths.append(picture)
            self.colourless += 1
        if not (self._images and self._depths):
            return None
        image = min(reversed(self._images), key=lambda held: abs(held.stamp - picture.stamp))
        depth = min(reversed(self._depths), key=lambda held: abs(held.stamp - picture.stamp))
        if not abs(image.stamp - depth.stamp) <= _WITHIN:
            return None
        for waiting, used in ((self._images, image), (self._depths, depth)):
            while waiting.popleft() is not used:
                pass
        self.colourless -= 1
        return image, depth
