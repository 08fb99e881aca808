import subprocess
import sys

import numpy as np
import pytest

import flow
from flow_components.geometry import Pose2
from support.carmen_logs import flaser, odom
from support.ros_bags import BagMaker, true_pose


@pytest.fixture
def play(tmp_path, flow_run):
    (tmp_path / "clock.py").write_text(
        "import flow\n"
        "from flow_components.messages import Odometry\n"
        "class Clock(flow.Component):\n"
        "    odometry = flow.Input(Odometry, keep='all')\n"
        "    time = flow.Output(flow.Message)\n"
        "    @flow.on(odometry)\n"
        "    def note(self, _):\n"
        "        self.time.send(flow.Message(stamp=self.now))\n"
    )
    (tmp_path / "graph.yaml").write_text(
        "nodes:\n"
        "  player: {use: LogPlayer, params: {path: log}}\n"
        "  clock: {use: './clock.py:Clock', inputs: {odometry: player.odometry}}\n"
    )

    def play(*lines):
        (tmp_path / "log").write_text("".join(lines))
        return flow_run(tmp_path / "graph.yaml")

    return play


def stamps(run, output):
    return [message.stamp for message in run.sent(output)]


def test_the_clock_follows_the_stamps_and_never_goes_back(play):
    run = play(odom(100), flaser(101), flaser(100.5), odom(130))
    assert stamps(run, "player.odometry") == [100, 101, 100.5, 130]
    assert stamps(run, "player.scan") == [101, 100.5]
    assert stamps(run, "clock.time") == pytest.approx([100, 101, 101, 130])


def test_wild_stamps_and_long_gaps_are_sent_but_not_waited_for(play):
    given = [1, 2, 3, 9e9, 4, 5, 6, 1e6, 1e6 + 1]
    run = play(*map(flaser, given))
    assert stamps(run, "player.scan") == given
    assert stamps(run, "clock.time") == pytest.approx([1, 2, 3, 3, 4, 5, 6, 6, 7])


def test_a_long_burst_loses_nothing(play):
    assert len(play(*[odom(1)] * 3000, flaser(1)).sent("clock.time")) == 3001


def test_a_damaged_line_is_reported_once(play, caplog):
    assert stamps(play(flaser(1), "FLASER 3 1\n", flaser(2)), "player.scan") == [1, 2]
    assert caplog.text.count("log:2: FLASER has 3 fields") == 1


def test_a_log_without_scans_is_refused_before_the_start(play):
    with pytest.raises(flow.InputError, match="no laser scan"):
        play(*[odom(1)] * 6000)


def test_a_bag_plays_through_a_ready_graph_and_says_which_topic_it_took(tmp_path, flow_run, caplog):
    caplog.set_level("INFO")
    bag = BagMaker("ros1").usual().scans(topic="/rear", count=7).write(tmp_path / "drive.bag")
    run = flow_run("map", {"log": bag})
    assert caplog.text.count("taking /scan from among") == 1
    poses = run.sent("localizer.pose")
    assert len(poses) == 40
    assert poses[-1].pose == pytest.approx(true_pose(3.93), abs=1e-5)
    run = flow_run("map", {"log": bag, "scan_topic": "/rear", "player.mount": [1, 2, 3]})
    assert [scan.mount for scan in run.sent("player.scan")] == [(1, 2, 3)] * 7


@pytest.mark.slow
def test_only_bags_need_rosbags(tmp_path):
    (tmp_path / "log").write_text(flaser(1))
    BagMaker().usual().write(tmp_path / "bag")
    code = "import sys; sys.modules['rosbags'] = None; from flow_tools.cli import main; main()"

    def run(log):
        command = [sys.executable, "-c", code, "run", "lines", "--fast", "--set", f"log={log}"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    assert run("log").returncode == 0
    refused = run("bag")
    assert refused.returncode == 2
    assert "pip install rosbags" in refused.stderr


def test_a_public_bag_without_scans_is_refused_with_its_topics(data, flow_run):
    with pytest.raises(flow.InputError, match=r"no laser scans(.|\n)*/amcl_pose(.|\n)*/odom"):
        flow_run("slam", {"log": data / "bags/nav2_turtlebot.mcap"})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "count"), [("neato_ros1_square_dance.bag", 99), ("neato_ros2_wall_follower", 157)]
)
def test_slam_draws_a_neatos_scans_more_sharply_than_its_odometry(
    data, flow_run, tmp_path, name, count
):
    cells = {}
    for graph in ("map", "slam"):
        run = flow_run(graph, {"log": data / "bags" / name}, out=tmp_path / graph)
        scans, rows = run.sent("player.scan"), np.loadtxt(tmp_path / graph / "trajectory.tum")
        assert len(scans) == count
        assert abs(scans[0].mount.heading) == pytest.approx(np.pi, abs=1e-4)
        points = []
        for scan, (_, x, y, *_, z, w) in zip(scans, rows, strict=True):
            hit = np.flatnonzero(np.isfinite(scan.ranges))
            ends = scan.ranges[hit] * np.exp(1j * (scan.angle_min + scan.angle_step * hit))
            laser = Pose2(x, y, 2 * np.arctan2(z, w)).compose(scan.mount)
            points.append(laser.apply(np.c_[ends.real, ends.imag]))
        cells[graph] = len(np.unique(np.vstack(points) // 0.05, axis=0))
    assert cells["slam"] < 0.9 * cells["map"]
