import gzip
import struct

import numpy as np
import pytest

from flow_components.drivers.lidars.ld06 import LD06Decoder
from flow_components.geometry import Pose2
from support.serial_devices import decode, in_pieces, ld06_packets, play


def bearings(scan):
    return scan.angle_min + scan.angle_step * np.arange(len(scan.ranges))


def post_on_the_right(degrees):
    return 500 if abs(degrees - 90) < 0.5 else 0


@pytest.mark.parametrize(("upside_down", "bearing"), [(False, -np.pi / 2), (True, np.pi / 2)])
def test_scans_are_right_handed_however_it_is_mounted(upside_down, bearing):
    packets = ld06_packets(post_on_the_right, turns=1)
    lidar = decode(LD06Decoder, packets, upside_down=upside_down, mount=[0.1, 0, 3])
    (scan,) = lidar.sent("scan")
    assert scan.angle_step > 0 and scan.mount == Pose2(0.1, 0, 3)
    assert bearings(scan)[scan.ranges != np.inf] == pytest.approx([bearing], abs=1e-3)
    assert scan.ranges.min() == 0.5


def test_points_per_turn_may_vary():
    counts = [480, 348, 900, 456]
    packets = [p for count in counts for p in ld06_packets(lambda degrees: 1000, 1, count)]
    scans = decode(LD06Decoder, packets).sent("scan")
    assert [len(scan.ranges) for scan in scans] == counts
    assert all(np.all(scan.ranges == 1.0) for scan in scans)


def test_a_damaged_packets_twelve_beams_have_no_reading_and_it_is_counted():
    packets = ld06_packets(lambda degrees: 1000, turns=3)
    packets[55] = packets[55][:20]
    lidar = decode(LD06Decoder, packets)
    assert [np.isnan(scan.ranges).sum() for scan in lidar.sent("scan")] == [0, 12, 0]
    health = lidar.sent("health")[-1]
    assert (health.frames, health.damaged, health.skipped_bytes) == (119, 1, 20)


def test_half_a_turn_at_either_end_of_the_stream_is_no_scan():
    assert len(decode(LD06Decoder, ld06_packets(lambda degrees: 1000, 3)[20:-20]).sent("scan")) == 1


def test_returns_outside_the_range_limits_count_as_none():
    packets = ld06_packets(lambda degrees: (100, 1000, 9000)[int(degrees // 120)], turns=1)
    (scan,) = decode(LD06Decoder, packets, range_min=0.15, range_max=8).sent("scan")
    assert set(scan.ranges) == {1.0, np.inf}


@pytest.mark.parametrize(("number", "largest"), [(1, 9), (5, 5000)])
async def test_real_captures_decode_through_a_pseudo_terminal(data, tmp_path, number, largest):
    lines = gzip.decompress((data / f"serial/ld06/data_ld06_{number}.txt.gz").read_bytes())
    packets = [bytes.fromhex(line) for line in lines.decode().splitlines()]
    pieces = in_pieces(b"".join(packets), np.random.default_rng(0), largest)
    scans = await play(tmp_path, "LD06", "scan", pieces)

    turns, before = [[]], 0
    for packet in packets:
        first, *millimetres, last = struct.unpack("<4xH" + "Hx" * 12 + "H3x", packet)
        for place, distance in enumerate(millimetres):
            degrees = (first + (last - first) % 36000 * place / 11) / 100 % 360
            turns += [[]] * (degrees < before - 180)
            turns[-1].append((-np.radians(degrees), distance / 1000))
            before = degrees
    ends = [[t] if abs(t[-1][0] - t[0][0]) > np.radians(330) else [] for t in (turns[0], turns[-1])]
    whole = [np.array(turn) for turn in ends[0] + turns[1:-1] + ends[1]]
    assert len(scans) == len(whole) > 20
    for scan, turn in zip(scans, whole, strict=True):
        assert len(scan.ranges) == pytest.approx(np.median([*map(len, whole)]), rel=0.02)
        # Every beam is a point that was measured within a beam's width of it.
        seen = np.isfinite(scan.ranges)
        near = np.cos(bearings(scan)[seen, None] - turn[:, 0]) > np.cos(scan.angle_step)
        same = np.abs(scan.ranges[seen, None] - turn[:, 1]) < 1e-5
        assert (near & same).any(axis=1).all()
        assert seen.sum() >= 0.97 * np.count_nonzero(turn[:, 1])
