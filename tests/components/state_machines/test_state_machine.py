import json
from math import inf, nan, pi, tau

import numpy as np
import pytest

import flow
from flow.testing import assert_replays, run_graph
from flow_components.geometry import Pose2
from flow_components.messages import Bumper, Odometry, Scan, Velocity
from flow_components.state_machines import Event, Signal
from flow_components.state_machines.state_machine import StateMachine


@pytest.fixture
def machine(flow_harness, tmp_path):
    def start(when, head=""):
        path = tmp_path / "m.yaml"
        path.write_text(
            f"version: 1\nbehaviors: [roam, dock]\nevents: [home]\n{head}\nstates:\n"
            f"  a: {{drive: {{speed: 0.1}}, transitions: [{{when: {when}, to: b}}]}}\n"
            "  b: {drive: roam, transitions: [{event: home, to: c}]}\n"
            "  c: {drive: dock, send: docking}\n"
        )
        return flow_harness(StateMachine, machine=path)

    return start


def state(harness):
    harness.advance(0.1)
    return harness.sent("state")[-1].active[0]


def is_driving(harness):
    return any(c.valid_until > harness.now for c in harness.sent("command")[-1:])


def test_only_the_behavior_of_the_active_state_drives(machine):
    running = machine("true")
    assert state(running) == "b"
    running.feed("first", Velocity(stamp=0.1, speed=0.1, turn_rate=0, valid_until=1))
    running.feed("second", Velocity(stamp=0.1, speed=0.2, turn_rate=0, valid_until=2))
    running.feed("event", Event(stamp=0.1, name="home"))
    assert state(running) == "c"
    assert [(c.speed, c.valid_until) for c in running.sent("command")] == [(0.1, 1), (0.2, 2)]
    assert [event.name for event in running.sent("sent")] == ["docking"]


def test_the_robot_waits_while_a_signal_is_missing_stale_or_nan(machine):
    running = machine("volts < 11", "signals: [volts]")
    for volts, seconds, drives in [(nan, 0.2, False), (12, 0.2, True), (12, 0.7, False)]:
        running.feed("signal", Signal(stamp=running.now, name="volts", value=volts))
        running.advance(seconds)
        assert is_driving(running) == drives
    running.feed("signal", Signal(stamp=running.now, name="volts", value=10))
    assert state(running) == "b"


def test_a_script_that_cannot_go_on_stops_the_robot_and_fails_the_run(machine):
    running = machine("1 / volts < 0", "signals: [volts]")
    for volts in (12, 0):
        running.feed("signal", Signal(stamp=running.now, name="volts", value=volts))
        running.advance(0.1)
        assert is_driving(running) == bool(volts)
    assert "division by zero" in running.failure


def test_free_travel_is_read_in_each_direction(machine):
    running = machine("0.29 < left < 0.31 && ahead == 2 && right == 2 && behind == 2")
    ranges = np.full(360, inf, np.float32)
    ranges[269:272] = 0.5  # less the radius and the margin
    running.feed("scan", Scan(stamp=0.0, ranges=ranges, angle_min=-pi, angle_step=tau / 360))
    assert state(running) == "b"


def test_turns_add_up_past_a_half_circle(machine):
    running = machine("turned > 5.9 && travelled > 2.9")
    for x, heading, expected in [(0, 0, "a"), (1, 2, "a"), (0, 4 - tau, "a"), (1, 6 - tau, "b")]:
        running.feed("odometry", Odometry(stamp=running.now, pose=Pose2(x, 0, heading)))
        assert state(running) == expected


def test_a_bump_between_two_steps_is_not_missed(machine):
    running = machine("bumped")
    assert state(running) == "a"
    running.feed("bumper", Bumper(stamp=0.1, left=True, right=False))
    running.feed("bumper", Bumper(stamp=0.1, left=False, right=False))
    assert state(running) == "b"


def test_a_behavior_or_a_reading_without_a_wire_is_refused(graph):
    graph(
        "version: 1\nbehaviors: [x]\nstates: {a: {transitions: [{when: ahead, to: a}]}}", "m.yaml"
    )
    path = graph("nodes: {m: {use: 'StateMachine', params: {machine: m.yaml}}}")
    with pytest.raises(flow.InputError, match=r"(?s)2: x needs the input first.*3: ahead needs"):
        run_graph(path, duration=1)


def test_a_failing_machine_fails_the_run_with_its_reason(graph):
    graph("version: 1\nstates: {a: {transitions: [{after: 1, to: b}]}, b: {fail: late}}", "m.yaml")
    path = graph("nodes: {m: {use: 'StateMachine', params: {machine: m.yaml}}}")
    run = run_graph(path, duration=5, check=False)
    assert run.status == 1
    assert "late" in run.reason


@pytest.mark.slow
def test_a_state_machine_escapes_the_trap_that_holds_the_reflexes(tmp_path):
    reflexes = run_graph("seek_light", {"world": "trap", "duration": 120})
    for truth in reflexes.sent("hardware.truth")[150:]:
        assert 2.8 < truth.pose.x < 5
        assert 1.8 < truth.pose.y < 4.2

    run = run_graph("escape_trap", out=tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["pose"][:2] == pytest.approx([7, 3], abs=0.5)
    assert (summary["collisions"], summary["time"] < 120) == (0, True)
    states = [message.active for message in run.sent("machine.state")]
    assert [active[2] for active in states[:-1]] == ["seeking", "skirting", "seeking"]
    assert states[-1] == ("arrived",)
    assert_replays(run)
