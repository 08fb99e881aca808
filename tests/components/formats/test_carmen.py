import bz2
import gzip
import math
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

import flow
from flow_components.formats import read_carmen
from flow_components.messages import Odometry, Scan
from support.carmen_logs import flaser, odom, robot_laser

INF = math.inf


@pytest.fixture
def faults():
    return []


@pytest.fixture
def read(tmp_path, faults):
    def read(content):
        path = tmp_path / "log"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return list(read_carmen(path, faults.append))

    return read


def scans(messages):
    return [message for message in messages if isinstance(message, Scan)]


def test_messages_keep_the_files_order_and_stamps(read, faults):
    log = odom(9.5, (1, 2, 3), 0.4, 0.2) + "SYNC a\n\n" + flaser(976052857.33753, robot=(4, 5, 1))
    first, second, scan, last = read(log + odom(2.0))
    assert first == Odometry(stamp=9.5, pose=(1, 2, 3), speed=0.4, turn_rate=0.2)
    assert second == Odometry(stamp=976052857.33753, pose=(4, 5, 1))
    assert (scan.stamp, scan.ranges.tolist(), last.stamp) == (976052857.33753, [1, 2, 3], 2)
    assert scan.ranges.dtype == np.float32
    assert not faults


@pytest.mark.parametrize(
    ("beams", "first", "step"),
    [
        (180, -90, 1),
        (181, -90, 1),
        (360, -90, 0.5),
        (361, -90, 0.5),
        (401, -50, 0.25),
        (7, -90, 30),
    ],
)
def test_flaser_angles_follow_from_the_number_of_beams(read, beams, first, step):
    _, scan = read(flaser(1, [2] * beams))
    assert np.degrees([scan.angle_min, scan.angle_step]) == pytest.approx([first, step])


def test_the_header_describes_a_laser_that_is_no_sick(read):
    header = "PARAM laser_front_laser_resolution 0.5 a 0\nPARAM robot_front_laser_max 20 a 0\n"
    _, scan = read(header + flaser(1, [20] + [2] * 540))
    assert np.degrees([scan.angle_min, scan.angle_step]) == pytest.approx([-135, 0.5])
    assert scan.ranges[:2].tolist() == [INF, 2]


def test_robot_laser_lines_state_their_own_geometry(read):
    odometry, scan = read(robot_laser(3, [1, 30, 29], robot=(1, 2, 0.5), remissions=[7, 8, 9]))
    assert odometry == Odometry(stamp=3, pose=(1, 2, 0.5), speed=0.5, turn_rate=0.1)
    assert (scan.angle_min, scan.angle_step, scan.range_max) == (-2, 0.25, 30)
    assert scan.ranges.tolist() == [1, INF, 29]


@pytest.mark.parametrize("line", [flaser, robot_laser])
def test_the_mount_is_the_lasers_pose_on_the_robot(read, line):
    odometry, scan = read(line(1, robot=(5, 5, math.pi / 2), laser=(4.9, 5.3, math.pi)))
    assert odometry.pose == (5, 5, math.pi / 2)
    assert scan.mount == pytest.approx((0.3, 0.1, math.pi / 2))


def test_corrected_laser_poses_outrank_raw_odometry(read):
    log = "PARAM robot_frontlaser_offset 0.25 a 0\n" + "".join(
        flaser(i, robot=(i, i, 1), laser=(i + 0.25, 0, 0)) + odom(i + 0.5, (i, i, 1))
        for i in range(1, 6)
    )
    messages = read(log)
    assert_allclose([m.pose for m in messages[::2]], [(i, 0, 0) for i in range(1, 6)])
    assert {scan.mount for scan in messages[1::2]} == {(0.25, 0, 0)}


def test_gmappings_unstamped_copy_of_a_pose_is_dropped(read):
    messages = read(odom(0) + flaser(5, robot=(1, 2, 3)) + odom(0, (1, 2, 3)))
    assert [message.stamp for message in messages] == [0, 5, 5]


@pytest.mark.parametrize("order", [(flaser, robot_laser), (robot_laser, flaser)])
def test_a_scan_logged_in_both_forms_is_given_once(read, order):
    log = "".join(line(stamp) for stamp in (1, 2, 2, 3) for line in order) + flaser(4)
    found = scans(read(log))
    assert [scan.stamp for scan in found] == [1, 2, 2, 3, 4]
    assert [scan.angle_step for scan in found[:4]] == [0.25] * 4


def test_error_codes_are_no_return(read):
    _, scan = read(flaser(1, [81.83, 81.91, 0, -1, "nan", "inf", 1e300, "+79.", ".5"]))
    assert scan.ranges.tolist() == [INF] * 7 + [79, 0.5]


@pytest.mark.parametrize("ceiling", [5.6, 8.191, 32.767, 50])
def test_a_lasers_own_ceiling_is_found_from_its_readings(read, ceiling):
    wall = [1 + i / 8 for i in range(20)]
    found = scans(read(flaser(1, [ceiling, *wall]) + flaser(2, [ceiling] * 6 + wall)))
    assert found[0].ranges.tolist() == [INF, *wall]
    assert found[1].ranges.tolist() == [INF] * 6 + wall


def test_far_walls_are_not_taken_for_the_ceiling(read):
    angles = np.radians(np.arange(-89.75, 90, 0.5))
    corridor = np.minimum(10 / np.cos(angles), 1 / np.abs(np.sin(angles))).round(2)
    for ranges in (corridor, np.full(180, 6.0)):
        assert_allclose(read(flaser(1, ranges))[1].ranges, ranges, rtol=1e-6)


def test_a_ceiling_is_given_up_when_the_laser_sees_past_it(read):
    flat = [1, 2] + [6] * 6
    found = scans(read(flaser(1, flat) + flaser(2, [9, 1]) + flaser(3, [12, 1]) + flaser(4, flat)))
    assert [scan.ranges.max() for scan in found[2:]] == [12, 6]


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_any_packing_encoding_and_line_end_reads_alike(read, faults, pack, encoding, newline):
    log = flaser(1) + "# Zürich\n" + flaser(2, [4.5]).strip()
    found = scans(read(pack(log.replace("\n", newline).encode(encoding))))
    assert [scan.ranges.tolist() for scan in found] == [[1, 2, 3], [4.5]]
    assert not faults


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (flaser(2)[:16] + "\n", "should have 14"),
        (flaser(2, [1, "x", 3]), "'x' is not a number"),
        (flaser(2, [1, "2,5", 3]), "'2,5' is not a number"),
        (flaser(2, robot=("nan", 0, 0)), "out of range"),
        (flaser("inf"), "out of range"),
        (flaser(2).strip() + flaser(2), "should have 14"),
        ("FLASER -3\n", "count of readings"),
        (robot_laser(2)[:40] + "\n", "ends early"),
        ("ODOM 1 2\n", "should have 10"),
        ("\0\0\0\0\n", "not the name"),
        pytest.param("FLASER " + "1 " * 2**20 + "\n", "characters long", id="endless"),
    ],
)
def test_a_damaged_line_is_skipped_and_reported_with_its_number(read, faults, line, cause):
    assert [scan.stamp for scan in scans(read(flaser(1) + line + flaser(3)))] == [1, 3]
    (fault,) = faults
    assert "log:2: " in fault
    assert cause in fault


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: bz2.compress(data, 1)])
def test_a_cut_archive_plays_up_to_the_cut(read, faults, pack):
    ranges = np.random.default_rng(0).uniform(1, 9, (1000, 100)).round(2)
    packed = pack("".join(flaser(i, row) for i, row in enumerate(ranges)).encode())
    found = scans(read(packed[: len(packed) * 2 // 3]))
    assert 500 < len(found) < 700
    assert_allclose([scan.ranges for scan in found], ranges[: len(found)], rtol=1e-6)
    (fault,) = faults
    assert f"log:{len(found) + 1}: the archive is cut short" in fault


@pytest.mark.parametrize("content", [b"", odom(1), bytes(range(256)), b"\x1f\x8bjunk" * 9, b"BZh9"])
def test_a_file_without_scans_is_refused(read, content):
    with pytest.raises(flow.InputError, match="log: there is no laser scan"):
        read(content)


def test_another_kind_of_file_is_named(read, tmp_path):
    with pytest.raises(flow.InputError, match="this is a ROS bag"):
        read("#ROSBAG V2.0\n")
    with pytest.raises(flow.InputError, match="absent: cannot be read"):
        next(read_carmen(tmp_path / "absent"))


def test_memory_does_not_grow_with_the_log(tmp_path):
    def peak(lines):
        path = tmp_path / "log"
        path.write_bytes(gzip.compress(flaser(1, [2.25] * 180).encode() * lines))
        tracemalloc.start()
        try:
            assert sum(1 for _ in read_carmen(path)) == 2 * lines
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(2000) < 1.2 * peak(400)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "count", "reach", "mount"),
    [
        ("intel.clf.bz2", 13_631, 81.8, 0),
        ("aces.clf.bz2", 7_374, 50, 0),
        ("mit-csail.clf.bz2", 1_988, 81.8, 0),
        ("fr-clinic_robotlaser.clf.bz2", 6_917, 81.8, 0.22),
    ],
)
def test_public_logs_are_read_whole(data, faults, name, count, reach, mount):
    found = scans(read_carmen(data / "carmen" / name, faults.append))
    ranges = np.concatenate([scan.ranges for scan in found])
    assert (len(found), faults) == (count, [])
    assert 25 < ranges[np.isfinite(ranges)].max() < reach
    assert found[-1].mount == pytest.approx((mount, 0, 0), abs=1e-5)
