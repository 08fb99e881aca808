import math
import shutil
import tracemalloc
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from mcap.reader import make_reader
from mcap.writer import Writer

import flow
from flow_components.formats.bags.files import is_bag
from flow_components.formats.bags.laser_log import BagChoices, read_bag
from flow_components.geometry import Pose2
from flow_components.messages import Scan
from support.ros_bags import START, WALLS, BagMaker, true_pose, yaw


def read(path, **choices):
    assert is_bag(path)
    notes, warnings = [], []
    messages = list(read_bag(path, BagChoices(**choices), notes.append, warnings.append, float))
    pairs = [(a, b) for a, b in pairwise(messages) if isinstance(b, Scan)]
    assert all(odometry.stamp == scan.stamp for odometry, scan in pairs)
    return SimpleNamespace(
        messages=messages,
        scans=[scan for _, scan in pairs],
        poses=[odometry.pose for odometry, _ in pairs],
        notes="\n".join(notes),
        warnings="\n".join(warnings),
    )


def assert_draws_the_room(log, scans=40):
    assert len(log.scans) == scans
    for pose, scan in zip(log.poses, log.scans, strict=True):
        assert scan.angle_step > 0
        laser = pose.compose(scan.mount)
        angles = laser.heading + scan.angle_min + scan.angle_step * np.arange(len(scan.ranges))
        x, y = laser.x + scan.ranges * np.cos(angles), laser.y + scan.ranges * np.sin(angles)
        assert np.abs(np.stack([x, x, y, y], 1) - WALLS).min(axis=1).max() < 1e-3


@pytest.fixture
def bag(tmp_path):
    return tmp_path / "drive"


@pytest.mark.parametrize(
    ("kind", "compression"),
    [
        ("ros1", None),
        ("ros1", "BZ2"),
        ("ros1", "LZ4"),
        ("sqlite", None),
        ("sqlite", "FILE"),
        ("sqlite", "MESSAGE"),
        ("mcap", None),
        ("mcap", "STORAGE"),
    ],
)
def test_every_kind_of_bag_is_read(bag, kind, compression):
    log = read(BagMaker(kind).usual().write(bag, compression))
    assert_draws_the_room(log)
    assert [scan.stamp - START for scan in log.scans[:2]] == pytest.approx([0.03, 0.13], abs=1e-6)
    assert len(log.messages) == 82 + 2 * 40
    assert not log.warnings


@pytest.mark.parametrize("kind", ["sqlite", "mcap"])
def test_a_bag_is_found_by_its_content_however_it_is_named(bag, tmp_path, kind):
    BagMaker(kind).usual().write(bag)
    assert_draws_the_room(read(bag / "metadata.yaml"))
    (bag / "metadata.yaml").unlink()
    assert_draws_the_room(read(bag))
    assert_draws_the_room(read(next(bag.iterdir()).rename(tmp_path / "run #1 100%?.txt")))


def test_the_parts_of_a_split_bag_play_in_order(bag, tmp_path):
    rows = sorted(BagMaker().usual().rows)
    bag.mkdir()
    for number, part in ((9, rows[:60]), (10, rows[60:])):
        maker = BagMaker()
        maker.rows = part
        shutil.move(
            maker.write(tmp_path / f"p{number}") / f"p{number}.db3", bag / f"a_{number}.db3"
        )
    log = read(bag)
    assert_draws_the_room(log)
    assert not log.warnings
    (bag / "metadata.yaml").write_text(
        "rosbag2_bagfile_information: {relative_file_paths: [a/a_9.db3, a_10.db3, a_11.db3]}"
    )
    assert "a_11.db3: this part of the bag is missing" in read(bag).warnings


def test_a_folder_of_several_bags_or_none_is_refused(tmp_path):
    with pytest.raises(flow.InputError, match="no bag in this folder"):
        read(tmp_path)
    for name in ("monday.bag", "tuesday.bag"):
        BagMaker("ros1").usual().write(tmp_path / name)
    with pytest.raises(flow.InputError, match=r"give one of: monday\.bag, tuesday\.bag"):
        read(tmp_path)


def rewritten_mcap(source, target, **options):
    with source.open("rb") as old, target.open("wb") as new:
        writer, channels = Writer(new, **options), {}
        writer.start("ros2")
        for schema, channel, message in make_reader(old).iter_messages():
            if channel.id not in channels:
                number = writer.register_schema(schema.name, schema.encoding, schema.data)
                channels[channel.id] = writer.register_channel(channel.topic, "cdr", number)
            writer.add_message(channels[channel.id], message.log_time, message.data, 0)
        writer.finish()
    return target


def single_file(maker, folder):
    path = maker.write(folder / "drive")
    if maker.kind == "mcap":
        return rewritten_mcap(path / "drive.mcap", folder / "small.mcap", chunk_size=4096)
    return path / "drive.db3" if maker.kind == "sqlite" else path


@pytest.mark.parametrize("option", ["use_chunking", "use_statistics", "repeat_channels"])
def test_an_mcap_file_needs_no_index(bag, tmp_path, option):
    source = BagMaker("mcap").usual().write(bag) / "drive.mcap"
    assert_draws_the_room(read(rewritten_mcap(source, tmp_path / "bare", **{option: False})))


@pytest.mark.parametrize("kind", ["ros1", "sqlite", "mcap"])
def test_a_cut_bag_plays_up_to_the_cut_or_is_refused(tmp_path, kind):
    file = single_file(BagMaker(kind).usual(), tmp_path)
    whole, played = file.read_bytes(), []
    for size in range(20, len(whole) - 2000, len(whole) // 12):
        file.write_bytes(whole[:size])
        try:
            log = read(file)
        except flow.InputError as error:
            assert str(file) in str(error)
        else:
            assert "cut or damaged" in log.warnings
            played.append(len(log.scans))
    assert played == sorted(played)
    assert 0 < played[0] < 30 < played[-1]


def test_a_ros1_bag_that_was_never_closed_is_read(bag):
    whole = bytearray(BagMaker("ros1").usual().write(bag).read_bytes())
    index = whole.index(b"index_pos=") + 10
    end = int.from_bytes(whole[index : index + 8], "little")
    whole[index : index + 8] = bytes(8)
    # The last chunk's two sizes are filled in only when it is closed.
    size = whole.rindex(b"size=", 0, end) + 5
    whole[size : size + 8] = bytes(8)
    bag.write_bytes(whole[:end])
    log = read(bag)
    assert_draws_the_room(log)
    assert not log.warnings


def test_a_message_that_cannot_be_decoded_is_skipped(bag):
    maker = BagMaker().usual()
    maker.rows.append((1.0, "/scan", "sensor_msgs/msg/LaserScan", b"\0\1\0\0junk"))
    log = read(maker.write(bag))
    assert_draws_the_room(log)
    assert log.warnings.count("messages on /scan cannot be decoded") == 1


def test_a_bag_written_topic_after_topic_is_interleaved(bag):
    assert_draws_the_room(read(BagMaker("ros1").usual().write(bag, in_order=False)))


def test_every_way_of_saying_no_return_becomes_infinity(bag):
    maker = BagMaker().odometry()
    maker.scan(1, [0, math.nan, math.inf, -math.inf, -1, 0.05, 12, 13, 0.5, 11.5])
    assert read(maker.write(bag)).scans[0].ranges.tolist() == [math.inf] * 8 + [0.5, 11.5]


def test_a_scan_with_several_echoes_gives_the_first(bag):
    maker = BagMaker().odometry()
    beams = [maker.new("sensor_msgs/LaserEcho", np.float32(e)) for e in ([1, 2], [], [3])]
    header = maker.header(START + 1, "laser")
    scan = maker.new("sensor_msgs/MultiEchoLaserScan", header, 0, 2, 1, 0, 0, 0, 9, beams, [])
    maker.add("/echoes", 1, scan)
    assert read(maker.write(bag)).scans[0].ranges.tolist() == [1, math.inf, 3]


def test_odometry_keeps_its_speeds_and_the_planar_part_of_its_covariance(bag):
    first = read(BagMaker().usual().write(bag)).messages[0]
    assert (first.speed, first.turn_rate) == (0.3, 0.2)
    assert first.covariance.tolist() == [[0, 1, 5], [6, 7, 11], [30, 31, 35]]


def test_the_mount_is_chained_through_tf_and_a_late_tf_static(bag):
    maker = BagMaker("ros1").scans((0.1, 0.2, math.pi / 2), frame="/laser")
    maker.odometry(base="/base_footprint")
    maker.transform("/tf", "/base_footprint", "base_link", (0.1, 0, 0), yaw(math.pi / 2), 2.0)
    maker.transform("/tf_static", "/base_link", "/laser", (0.2, 0, 0.3), seconds=3.9)
    assert_draws_the_room(read(maker.write(bag)))


@pytest.mark.parametrize("step", [0.1, -0.1])
@pytest.mark.parametrize(
    ("turn", "heading", "flip"),
    [
        ((1, 0, 0, 0), 0, -1),
        ((0, 1, 0, 0), math.pi, -1),
        ((0.6, 0.8, 0, 0), 1.85459, -1),
        ((0, 0, 0, 0), 0, 1),
    ],
)
def test_upside_down_and_clockwise_lasers_give_right_handed_scans(bag, turn, heading, flip, step):
    maker = BagMaker().scans((0.2, 0.1, heading), flip, step).odometry()
    maker.transform("/tf_static", "base_link", "laser", (0.2, 0.1, 0.3), turn)
    assert_draws_the_room(read(maker.write(bag)))


def test_a_mount_that_tf_lacks_is_warned_of_and_can_be_given(bag):
    BagMaker().scans((0.2, 0, 1)).odometry().write(bag)
    assert "tf does not say where the laser (laser) is" in read(bag).warnings
    log = read(bag, mount=Pose2(0.2, 0, 1))
    assert_draws_the_room(log)
    assert not log.warnings


def test_a_robot_takes_its_mount_from_its_own_namespace(bag):
    maker = BagMaker().scans((0.2, 0, 0), topic="/b/scan").odometry("/b/odom")
    maker.transform("/a/tf_static", "base_link", "laser", (0.9, 0, 0))
    maker.transform("/b/tf_static", "base_link", "laser", (0.2, 0, 0))
    assert_draws_the_room(read(maker.write(bag)))


def test_odometry_comes_from_tf_when_there_is_no_topic(bag):
    maker = BagMaker().scans((0.2, 0, 0)).odometry(on_tf=True)
    maker.transform("/tf", "map", "odom", (5, 5, 0))
    maker.transform("/tf", "base_link", "laser", (0.2, 0, 0), seconds=1.0)
    log = read(maker.write(bag))
    assert_draws_the_room(log)
    assert "from /tf: base_link in odom" in log.notes


def test_tf_or_stamped_poses_can_be_chosen_over_the_odometry(bag):
    maker = BagMaker().scans(frame="base_link").odometry(times=[0]).odometry(on_tf=True)
    turn = maker.new("geometry_msgs/Quaternion", 0, 0, 0, 1)
    pose = maker.new("geometry_msgs/Pose", maker.new("geometry_msgs/Point", 7, 8, 0), turn)
    maker.add(
        "/fix", 2, maker.new("geometry_msgs/PoseStamped", maker.header(START + 2, "map"), pose)
    )
    assert_draws_the_room(read(maker.write(bag), odometry_topic="/tf"))
    assert set(read(bag, odometry_topic="/fix").poses) == {(7, 8, 0)}


def test_a_bag_without_odometry_is_refused_unless_none_is_asked_for(bag):
    BagMaker().scans().transform("/tf", "base_link", "laser", (0.2, 0, 0)).write(bag)
    with pytest.raises(flow.InputError, match=r"no odometry(.|\n)*odometry_topic"):
        read(bag)
    log = read(bag, odometry_topic="none")
    assert set(log.poses) == {Pose2()}
    assert log.scans[0].mount.x == 0.2


def test_among_several_topics_scan_and_odom_are_taken(bag):
    maker = BagMaker().usual().scans((1, 1, 1), topic="/rear", count=7)
    log = read(maker.odometry("/filtered", times=[0, 4]).write(bag))
    assert_draws_the_room(log)
    assert "taking /scan from among /rear, /scan" in log.notes
    assert "taking /odom from among /filtered, /odom" in log.notes
    assert len(read(bag, scan_topic="rear").scans) == 7


def test_other_topics_are_listed_with_the_parameter_to_set(bag):
    BagMaker().scans(topic="/front").scans(topic="/rear").odometry("/a").odometry("/b").write(bag)
    with pytest.raises(flow.InputError, match=r"/front, /rear\n.*--set scan_topic=/front"):
        read(bag)
    with pytest.raises(flow.InputError, match=r"/a, /b\n.*--set odometry_topic=/a"):
        read(bag, scan_topic="/rear")
    with pytest.raises(flow.InputError, match="topics that fit: /front, /rear"):
        read(bag, scan_topic="/a")
    assert_draws_the_room(read(bag, scan_topic="/rear", odometry_topic="/b"))


def wall(seconds):
    return START + seconds


@pytest.mark.parametrize(
    ("scan_clock", "odometry_clock", "first", "warning"),
    [
        (lambda t: t / 2, lambda t: t / 2, 0.015, ""),
        (lambda t: 0, wall, START + 0.03, "stand still"),
        (wall, lambda t: 0, START + 0.03, "stand still"),
        (lambda t: 0, lambda t: 50 + t, START + 0.03, "different clocks"),
        (lambda t: 900 + t, wall, 900.03, "different clocks"),
        (lambda t: wall(t) * (t > 0.1), wall, START + 0.03, "leap"),
        (wall, lambda t: wall(t) + 1e6 * (t == 1), START + 0.03, "leap"),
        (
            lambda t: wall(t) - 500 * (t > 2),
            lambda t: wall(t) - 500 * (t > 2),
            START + 0.03,
            "leap",
        ),
    ],
    ids=[
        "simulated",
        "no scan stamps",
        "no odometry stamps",
        "mixed",
        "two clocks",
        "zero first",
        "stray",
        "reset",
    ],
)
def test_stamps_may_disagree_with_the_bags_times(bag, scan_clock, odometry_clock, first, warning):
    maker = BagMaker().scans(clock=scan_clock, frame="base_link").odometry(clock=odometry_clock)
    log = read(maker.write(bag))
    assert_draws_the_room(log)
    assert log.scans[0].stamp == pytest.approx(first, abs=1e-5)
    assert warning in log.warnings if warning else not log.warnings


def test_a_scan_that_was_recorded_late_is_placed_by_its_stamp(bag):
    maker = BagMaker().odometry()
    maker.scan(2.7, [1, 2], stamp=START + 2.02)
    assert read(maker.write(bag)).poses[0] == pytest.approx(true_pose(2.02), abs=1e-5)


def test_scans_far_beyond_the_odometry_are_left_out(bag):
    log = read(BagMaker().scans(frame="base_link").odometry(times=[0, 0.5, 1]).write(bag))
    assert len(log.scans) == 20
    assert "scans beyond it are left out" in log.warnings


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["ros1", "sqlite", "mcap"])
def test_a_longer_bag_takes_no_more_memory(tmp_path, kind):
    peaks = []
    for count in (40, 400, 2400):
        (folder := tmp_path / str(count)).mkdir()
        maker = BagMaker(kind).scans(count=count).odometry(times=np.arange(count) / 10)
        file = single_file(maker, folder)
        tracemalloc.start()
        assert sum(1 for _ in read_bag(file, BagChoices(), str, str, float)) == 3 * count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    # The index has an entry for each chunk, and these are hundreds of times smaller than ROS's.
    assert peaks[2] - peaks[1] < 0.5 * sum(len(row[3]) for row in maker.rows)
