"""The RPLidar's standard scan: a node of five bytes for each point, with no checksum.

Three check bits let a quarter of all noise through, so a node is believed only as part of a run
of nodes whose angles follow on from each other.
"""

import numpy as np
from numpy.typing import NDArray

from flow_components.arrays import Mask
from flow_components.drivers.lidars.turns import Points
from flow_components.drivers.serial.framing import Tally

_NODE = np.dtype([("flags", "u1"), ("angle", "<u2"), ("quarter_millimetres", "<u2")])
_SIZE = _NODE.itemsize
_TURN = 360 * 64  # angles are in 64ths of a degree
_LARGEST_STEP = 10 * 64  # either way: parallax moves a triangulating lidar's points by up to 8
_LINKS_TO_RESUME = 2  # when the run takes up near where the last one broke off
_LINKS_TO_BEGIN = 24  # longer than the runs that a capsule or a misaligned stream can imitate
_RESUME_ANGLE = 30 * 64
_RESUME_BYTES = 500
_VALID_FLAGS = bytes(flags for flags in range(256) if (flags ^ flags >> 1) & 1)
_ODD = bytes(range(1, 256, 2))


class NodeParser:
    """Bytes in, points out. The newest node waits for the next, which vouches for it."""

    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self._rest = b""
        self._in_run = False  # the rest begins with a node that is linked to the one before
        self._last_of_run = b""  # kept unless the next run shows that bytes of it were lost
        self._last_angle: int | None = None
        self._gap = 0  # bytes from the start of the last node of a run

    def feed(self, data: bytes) -> Points:
        stream = self._rest + data
        if self._in_run and (points := _unbroken_run(stream)):
            self._tally.accept(len(points.degrees))
            self._rest = stream[len(points.degrees) * _SIZE :]
            return points
        angles, links = _find_links(stream)
        lanes = [links[lane::_SIZE].tobytes() + b"\0" for lane in range(_SIZE)]
        marks = links.tobytes()
        nodes, place = [], 0
        while place < len(links):
            start = place if self._in_run else marks.find(1, place)
            if start < 0:
                nodes.append(self._pass_over(len(links) - place))
                place = len(links)
                break
            nodes.append(self._pass_over(start - place))
            first = start // _SIZE
            count = lanes[start % _SIZE].index(0, first) - first
            end, place = start + count * _SIZE, start
            if not self._in_run:
                if count < self._links_needed(int(angles[start])):
                    if end >= len(links):
                        break
                    nodes.append(self._pass_over(1))
                    place += 1
                    continue
                if self._last_of_run:
                    self._tally.skip(self._gap)
                self._in_run, self._last_of_run = True, b""
            nodes.append(stream[start:end])
            self._tally.accept(count)
            place = end
            if end < len(links):
                self._in_run, self._last_of_run = False, stream[end : end + _SIZE]
                self._last_angle, self._gap = int(angles[end]), 0
                self._pass_over(1)
                place += 1
        self._rest = stream[place:]
        return _points_of(b"".join(nodes))

    def flush(self) -> Points:
        """The node that was waiting, when no more will follow it."""
        node = self._rest[:_SIZE] if self._in_run else self._last_of_run
        self._rest, self._in_run, self._last_of_run, self._last_angle = b"", False, b"", None
        self._tally.accept(len(node) // _SIZE)
        return _points_of(node)

    def _links_needed(self, angle: int) -> int:
        if self._last_angle is None or self._gap > _RESUME_BYTES:
            return _LINKS_TO_BEGIN
        ahead = (angle - self._last_angle + _LARGEST_STEP) % _TURN - _LARGEST_STEP
        return _LINKS_TO_RESUME if ahead <= _RESUME_ANGLE else _LINKS_TO_BEGIN

    def _pass_over(self, count: int) -> bytes:
        """Move on past bytes that begin no run. Returns the last node once it is clear of them."""
        self._gap += count
        node = b""
        if not self._last_of_run:
            self._tally.skip(count)
        elif self._gap >= _SIZE:
            node, self._last_of_run = self._last_of_run, b""
            self._tally.accept()
            self._tally.skip(self._gap - _SIZE)
        return node


def _unbroken_run(stream: bytes) -> Points | None:
    """All but the last node, if each is linked to the next: the usual case, at half the cost."""
    nodes = stream[: len(stream) // _SIZE * _SIZE]
    if len(nodes) <= _SIZE or nodes[::_SIZE].translate(None, _VALID_FLAGS):
        return None
    if nodes[1::_SIZE].translate(None, _ODD):
        return None
    degrees, metres = _points_of(nodes)
    steps = np.abs(degrees[1:] - degrees[:-1])
    if degrees.max() > 360 or not steps.min():
        return None
    if steps[steps > _LARGEST_STEP / 64].min(initial=360) < (_TURN - _LARGEST_STEP) / 64:
        return None
    return Points(degrees[:-1], metres[:-1])


def _find_links(stream: bytes) -> tuple[NDArray[np.int32], Mask]:
    """For each place in the stream: a node's angle, and whether the next node follows on."""
    octets = np.frombuffer(stream, np.uint8)
    places = max(len(stream) - _SIZE + 1, 0)
    flags, low, high = (octets[offset : offset + places] for offset in range(3))
    angles = high.astype(np.int32) << 7 | low >> 1
    # The start flag comes with its inverse, and the check bit is always set.
    valid = ((flags ^ flags >> 1) & low & 1).view(bool) & (angles <= _TURN)
    steps = np.abs(angles[_SIZE:] - angles[:-_SIZE])
    near = (steps > 0) & (steps <= _LARGEST_STEP) | (steps >= _TURN - _LARGEST_STEP)
    return angles, valid[:-_SIZE] & valid[_SIZE:] & near


def _points_of(data: bytes) -> Points:
    nodes = np.frombuffer(data, _NODE)
    return Points((nodes["angle"] >> 1) / 64, nodes["quarter_millimetres"] / 4000)
