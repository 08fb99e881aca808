import math
import re
from typing import NamedTuple

import numpy as np
import pytest
from rosbags.highlevel import AnyReader

import flow
from flow_components import messages
from flow_components.drivers.gps.receiver import GpsFix
from flow_components.geometry import Pose2
from flow_components.perception.line_extraction import Lines
from flow_tools import terminal
from support.exporting import exported, rows_of, topics_of

TEXTS = ["=1+1", "+1", "-1", "@a", " =1", "\t=1", "a;=1", 'plain, "text"\nin two lines']
MOUNT = Pose2(0.2, -0.1, 1.0)


class Pair(NamedTuple):
    low: int
    high: int


class Path(flow.Message):
    """Not the library's."""

    text: str
    gain: float
    pair: Pair
    goal: Pose2 | None
    history: tuple[float, ...]
    inner: messages.Bumper
    names: tuple[str, ...] = ("a", "b")


class Robot(flow.Component):
    scan = flow.Output(messages.Scan)
    odometry = flow.Output(messages.Odometry)
    truth = flow.Output(messages.PoseEstimate)
    sonar = flow.Output(messages.Range)
    imu = flow.Output(messages.Imu)
    command = flow.Output(messages.Velocity)
    path = flow.Output(messages.Path)
    own = flow.Output(Path)
    fix = flow.Output(GpsFix)
    lines = flow.Output(Lines)

    def start(self):
        self._count = 0
        self.log.warning("=SUM(A1)")

    @flow.every(0.1)
    def tick(self):
        n, now = self._count, self.now
        self._count += 1
        pose, covariance = Pose2(0.1 * n, -0.05 * n, 0.3 * n), np.diag([1.0, 2.0, 3.0])
        self.odometry.send(messages.Odometry(stamp=now, pose=pose, speed=1, covariance=covariance))
        ranges = np.float32([1 + n / 3, np.inf, 2.5])
        self.scan.send(
            messages.Scan(stamp=now, ranges=ranges, angle_min=-1, angle_step=0.5, mount=MOUNT)
        )
        self.truth.send(messages.PoseEstimate(stamp=now, pose=Pose2(9, 9, 0)))
        self.sonar.send(messages.Range(stamp=now, metres=1.5, mount=Pose2(y=n % 2)))
        self.imu.send(messages.Imu(stamp=now, angular_velocity=(0, 0, 3), acceleration=(0, 0, 9.8)))
        self.command.send(messages.Velocity(stamp=now, speed=0.5, turn_rate=-2, valid_until=now))
        self.path.send(messages.Path(stamp=now, poses=np.array([[0, 0, 0], [1.0, 2.0, 0]])))
        self.fix.send(GpsFix(stamp=now, latitude=48.5, longitude=-3.25, x=0, y=0, quality=4))
        unused = dict.fromkeys(Lines.__struct_fields__, np.zeros(0))
        unused |= dict.fromkeys(["counts", "corner_lines"], np.zeros(0, np.int32))
        self.lines.send(Lines(**unused | {"stamp": now, "ends": np.array([[[1.0, 2], [3, 4]]])}))
        self.own.send(
            Path(
                stamp=now,
                text=TEXTS[n],
                gain=-n / 2,
                pair=Pair(1, 2),
                goal=pose if n else None,
                history=(0.5,) * n,
                inner=messages.Bumper(stamp=now, left=True, right=False),
            )
        )
        if self._count == len(TEXTS):
            self.finish()


class Localizer(flow.Component):
    odometry = flow.Input(messages.Odometry)
    pose = flow.Output(messages.PoseEstimate)
    particles = flow.Output(messages.Particles, digest=True)
    map = flow.Output(messages.OccupancyGrid, digest=True)

    @flow.on(odometry)
    def locate(self, odometry):
        stamp, pose = odometry.stamp, Pose2(3, 4 + self.now, 0.5).compose(odometry.pose)
        self.pose.send(messages.PoseEstimate(stamp=stamp, pose=pose))
        weights = np.float32([1])
        self.particles.send(
            messages.Particles(stamp=stamp, poses=np.float32([pose]), weights=weights)
        )
        cells = np.int8([[0, 100, -1], [0, 0, 50]])
        self.map.send(messages.OccupancyGrid(stamp=stamp, cells=cells, resolution=0.5))


class Corrector(flow.Component):
    tracked = flow.Input(messages.PoseEstimate)
    pose = flow.Output(messages.PoseEstimate)

    @flow.on(tracked)
    def correct(self, tracked):
        pose = Pose2(x=100).compose(tracked.pose)
        self.pose.send(messages.PoseEstimate(stamp=tracked.stamp, pose=pose))


@pytest.fixture
def run(graph, flow_run, tmp_path):
    file = graph("""
        nodes:
          robot: {use: Robot}
          localizer: {use: Localizer, inputs: {odometry: robot.odometry}}
    """)
    return flow_run(file, out=tmp_path / "run")


@pytest.fixture
def export(run, tmp_path, monkeypatch):
    """Gives the path that was written. What was said is in `export.notes`."""

    def export(name, *options):
        return exported(tmp_path / "run", tmp_path / name, *options)

    export.notes = []
    monkeypatch.setattr(terminal, "say", export.notes.append)
    monkeypatch.setattr(terminal, "flush", lambda: None)
    return export


def planar(position, turn):
    return Pose2(position.x, position.y, 2 * math.atan2(turn.z, turn.w))


def seconds(message):
    return message.header.stamp.sec + message.header.stamp.nanosec / 1e9


def test_an_independent_reader_finds_the_same_scans_and_poses(run, export):
    topics = topics_of(export("run.mcap"))
    for sent, read in zip(run.sent("robot.scan"), topics["/robot/scan"], strict=True):
        assert list(read.ranges) == sent.ranges.tolist()
        assert (read.angle_min, read.angle_increment, read.angle_max) == (-1, 0.5, 0)
        assert seconds(read) == pytest.approx(sent.stamp, abs=1e-9)
    for output in ("robot.odometry", "localizer.pose"):
        for sent, read in zip(
            run.sent(output), topics["/" + output.replace(".", "/")], strict=True
        ):
            pose = read.pose.pose
            assert planar(pose.position, pose.orientation) == pytest.approx(sent.pose)
    assert list(topics["/robot/odometry"][0].pose.covariance)[::7] == [1, 2, 0, 0, 0, 3]


def test_the_other_types_are_standard_ones_and_digests_are_recomputed(run, export):
    topics = {name: found[-1] for name, found in topics_of(export("run.mcap")).items()}
    grid = topics["/localizer/map"]
    assert (grid.info.width, grid.info.height, list(grid.data)) == (3, 2, [0, 100, -1, 0, 0, 50])
    last = run.sent("localizer.pose")[-1].pose
    assert topics["/localizer/particles"].poses[0].position.x == pytest.approx(last.x)
    assert topics["/robot/path"].poses[1].pose.position.y == 2
    assert topics["/robot/command"].twist.angular.z == -2
    assert topics["/robot/sonar"].range == 1.5
    assert topics["/robot/imu"].linear_acceleration.z == 9.8
    assert (topics["/robot/fix"].longitude, topics["/robot/fix"].status.status) == (-3.25, 2)
    assert [(p.x, p.y) for p in topics["/robot/lines"].points] == [(1, 2), (3, 4)]
    assert (topics["/rosout"].msg, topics["/rosout"].level) == ("=SUM(A1)", 30)


def test_rosbags_reads_the_file_and_ros_would_accept_its_names(export):
    with AnyReader([export("run.mcap")]) as reader:
        assert all(reader.deserialize(data, c.msgtype) for c, _, data in reader.messages())
        assert all(re.fullmatch(r"(/[A-Za-z]\w*)+", topic) for topic in reader.topics)
        qos = reader.topics["/tf_static"].connections[0].ext.offered_qos_profiles
    assert qos[0].durability.name == "TRANSIENT_LOCAL"


def test_tf_puts_the_laser_where_the_localizer_does(run, export):
    topics = topics_of(export("run.mcap"))
    for scan, estimate in zip(topics["/robot/scan"], run.sent("localizer.pose"), strict=True):
        moving = [t for m in topics["/tf"] for t in m.transforms if seconds(t) == seconds(scan)]
        links = {t.child_frame_id: t for t in moving + topics["/tf_static"][-1].transforms}
        pose, frame = Pose2(), scan.header.frame_id
        while frame != "map":
            link = links[frame]
            pose = planar(link.transform.translation, link.transform.rotation).compose(pose)
            frame = link.header.frame_id
        assert pose == pytest.approx(estimate.pose.compose(MOUNT))
    sonars = [links[sonar.header.frame_id] for sonar in topics["/robot/sonar"]]
    assert [link.transform.translation.y for link in sonars] == [0, 1] * 4


def test_tf_follows_the_last_of_a_chain_of_localizers(graph, flow_run, tmp_path):
    file = graph("""
        nodes:
          robot: {use: Robot}
          localizer: {use: Localizer, inputs: {odometry: robot.odometry}}
          corrector: {use: Corrector, inputs: {tracked: localizer.pose}}
    """)
    flow_run(file, out=tmp_path / "run")
    topics = topics_of(exported(tmp_path / "run", tmp_path / "a.mcap"))
    found = [t for m in topics["/tf"] for t in m.transforms]
    corrections = [t.transform.translation.x for t in found if t.child_frame_id == "odom"]
    assert corrections == pytest.approx([103] * len(TEXTS))


@pytest.mark.parametrize("also", ["robot.imu", "robot.odometry", "localizer.pose"])
def test_tf_is_connected_whatever_is_exported(export, also):
    topics = topics_of(export("run.mcap", "--only", "robot.scan", "--only", also))
    found = [t for m in topics.get("/tf", []) + topics["/tf_static"] for t in m.transforms]
    links = {(t.header.frame_id, t.child_frame_id) for t in found}
    assert links == {("map", "odom"), ("odom", "base_link"), ("base_link", "robot_scan")}


def test_a_users_own_type_gets_a_topic_for_each_field(export):
    topics = topics_of(export("run.mcap", "--only", "robot.own"))
    assert [message.data for message in topics["/robot/own/text"]] == TEXTS
    assert topics["/robot/own/goal/heading"][0].data == 0.3
    assert list(topics["/robot/own/history"][2].data) == [0.5, 0.5]
    assert topics["/robot/own/inner/left"][0].data is True
    assert topics["/robot/own/names"][0].data == '["a","b"]'
    assert "ROS has no type for Path" in export.notes[0]


def test_an_exported_run_plays_back_in(run, export, flow_run):
    again = flow_run("map", {"log": export("run.mcap")})
    for old, new in zip(run.sent("robot.scan"), again.sent("player.scan"), strict=True):
        assert new.ranges.tolist() == old.ranges.tolist()
        assert new.mount == pytest.approx(old.mount)
    for old, new in zip(run.sent("robot.odometry"), again.sent("localizer.pose"), strict=True):
        assert (new.stamp, *new.pose) == pytest.approx((old.stamp, *old.pose))


def test_a_run_that_was_not_exported_is_not_taken_for_a_bag(run, tmp_path, flow_run):
    with pytest.raises(flow.InputError, match="flow log export"):
        flow_run("map", {"log": tmp_path / "run"})


def test_digests_whose_code_is_missing_are_left_out_with_a_note(export, tmp_path, monkeypatch):
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    topics = topics_of(export("run.mcap"))
    assert "/localizer/pose" in topics
    assert "/localizer/map" not in topics
    assert any("localizer.map is left out" in note for note in export.notes)


def test_csv_names_nested_fields_and_the_parts_of_a_pose(export):
    rows = rows_of(export("own.csv", "--only", "robot.own"))
    assert list(rows[0]) == [
        *("stamp", "text", "gain", "pair.low", "pair.high", "goal.x", "goal.y", "goal.heading"),
        *("inner.stamp", "inner.left", "inner.right", "names.0", "names.1"),
        *(f"history.{index}" for index in range(7)),
    ]
    assert (rows[0]["goal.x"], rows[0]["history.0"]) == ("", "")
    assert (rows[1]["goal.heading"], rows[1]["gain"], rows[1]["history.0"]) == (
        "0.3",
        "-0.5",
        "0.5",
    )


def test_a_folder_gets_a_table_for_each_output_and_text_is_never_a_formula(run, export):
    folder = export("tables")
    assert len(list(folder.iterdir())) == 14
    texts = [row["text"] for row in rows_of(folder / "robot.own.csv")]
    assert texts == ["'=1+1", "'+1", "'-1", "'@a", "' =1", "'\t=1", "a;'=1", TEXTS[-1]]
    assert rows_of(folder / "flow.log.csv")[0]["text"] == "'=SUM(A1)"
    ranges = [[row[f"ranges.{i}"] for i in range(3)] for row in rows_of(folder / "robot.scan.csv")]
    assert np.array_equal(np.float32(ranges), [scan.ranges for scan in run.sent("robot.scan")])


@pytest.mark.parametrize(
    ("name", "file"), [("a.mcap", "a.mcap"), ("a.csv", "a.csv"), ("a", "a/robot.scan.csv")]
)
def test_nothing_is_overwritten_without_force(export, tmp_path, name, file):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text("mine")
    with pytest.raises(flow.InputError, match="--force"):
        export(name, "--only", "robot.scan")
    assert (tmp_path / file).read_text() == "mine"
    export(name, "--only", "robot.scan", "--force")
    assert b"ranges" in (tmp_path / file).read_bytes()


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("run/main.mcap", "beside a run's logs"),
        ("all.csv", "--only with one of: robot.scan"),
        ("old.bag", r"no export to \.bag"),
        ("graph.yaml/a.mcap", "cannot be written"),
    ],
)
def test_a_target_that_cannot_work_is_refused(export, name, cause):
    with pytest.raises(flow.InputError, match=cause):
        export(name, "--force")
