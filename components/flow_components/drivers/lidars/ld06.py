"""LDROBOT's LD06 and LD19, which stream packets of twelve points without being asked."""

import numpy as np

from flow_components.arrays import Mask
from flow_components.drivers.lidars.lidar_decoder import AllRoundDecoder
from flow_components.drivers.lidars.turns import Points
from flow_components.drivers.serial.framing import FixedFrames, Octets, Tally

_PACKET = np.dtype(
    [
        ("header", "<u2"),
        ("speed", "<u2"),
        ("first_angle", "<u2"),
        ("points", [("millimetres", "<u2"), ("intensity", "u1")], 12),
        ("last_angle", "<u2"),
        ("milliseconds", "<u2"),
        ("crc", "u1"),
    ]
)
_HEADER = b"\x54\x2c"
_TURN = 36000  # angles are in hundredths of a degree
_WIDEST_PACKET = 4500  # at the fastest spin a packet spans 1,200
_CRC_POLYNOMIAL = 0x4D


def _crc_shares() -> Octets:
    """What a byte adds to the CRC-8, by its place in the packet and its value: a CRC is linear."""
    table = np.arange(256)
    for _ in range(8):
        table = (table << 1 ^ np.where(table & 0x80, _CRC_POLYNOMIAL, 0)) & 0xFF
    shares = [table]
    while len(shares) < _PACKET.itemsize:
        shares.insert(0, table[shares[0]])
    return np.array(shares, dtype=np.uint8)


_CRC_SHARES = _crc_shares()
_PLACES = np.arange(_PACKET.itemsize)
_ELEVENTHS = np.arange(12) / 11


def _is_sound(rows: Octets) -> Mask:
    # One in 256 damaged packets passes the CRC, so the angles must make sense too.
    packets = rows.view(_PACKET)[:, 0]
    first, last = packets["first_angle"].astype(int), packets["last_angle"]
    sound: Mask = np.bitwise_xor.reduce(_CRC_SHARES[_PLACES, rows], axis=1) == 0
    sound &= (np.maximum(first, last) <= _TURN) & ((last - first) % _TURN <= _WIDEST_PACKET)
    return sound


class LD06Parser:
    """Bytes in, points out."""

    def __init__(self, tally: Tally) -> None:
        self._frames = FixedFrames(_PACKET.itemsize, _HEADER, 0xFF, _is_sound, tally)

    def feed(self, data: bytes) -> Points:
        return self._points_of(self._frames.feed(data)[0])

    def flush(self) -> Points:
        """The points that were waiting for more of the stream."""
        return self._points_of(self._frames.feed(b"", last=True)[0])

    def _points_of(self, rows: Octets) -> Points:
        packets = rows.view(_PACKET)[:, 0]
        first = packets["first_angle"].astype(int)
        spans = (packets["last_angle"] - first) % _TURN
        angles = first[:, None] + spans[:, None] * _ELEVENTHS
        return Points(angles.ravel() / 100, packets["points"]["millimetres"].ravel() / 1000)


class LD06Decoder(AllRoundDecoder):
    """Turns an LD06's or LD19's bytes into scans. The part `LD06` joins it to a port."""

    _DEVICE = "LD06"
    _BAUD_RATES = "230400 for an LD06 or an LD19"

    def _begin(self) -> None:
        self._parser = LD06Parser(self._tally)

    def _decode(self, data: bytes, since: float, until: float) -> None:
        self._send_turns(self._turns.feed(self._parser.feed(data), since, until))

    def _flush(self) -> None:
        self._send_last_turns(self._parser.flush())
