"""What the viewer makes of types, wires and messages."""

import math
import tempfile

import numpy as np
import pytest

import flow
from flow.encoding import encode, schema_of
from flow.graph.check import load_graph
from flow.graph.recipe import recipe_for
from flow.log.header import OutputInfo, describe_graph
from flow.log.host_logs import schemas_in
from flow_components.geometry import Pose2, Pose3, Rotation
from flow_components.messages import Odometry, PoseEstimate, Reading
from flow_tools.viewer.placement import place
from flow_tools.viewer.roles import Layer, Roles
from flow_tools.viewer.series import Columns, numeric_fields, part_names, path_of, thin_series
from flow_tools.viewer.spool import Progress, SpoolReader, SpoolWriter
from flow_tools.viewer.tracks import HeldTrack, RecentTrack


class Cell(flow.Message):
    volts: float | None
    name: str = ""


class Pack(flow.Message):
    cells: tuple[Cell, ...]
    where: Pose2
    heat: np.ndarray
    full: bool


class Scan(flow.Message):
    barcode: str


def track_of(*messages):
    track = HeldTrack()
    for message in messages:
        track.add(message.stamp, encode(message))
    return track


def roles_in(name):
    """With the inputs for each kind of command."""
    graph = load_graph(recipe_for(name, []))
    facts = describe_graph(graph)
    roles = Roles(facts.outputs, facts.wires, schemas_in(graph))
    inputs = {
        f"{node.name}.{name}": port.message_type.__name__
        for node in graph.nodes.values()
        for name, port in node.interface.inputs.items()
    }
    return roles, {target.kind: target.inputs for target in roles.targets(inputs).values()}


def test_navigate_is_understood_from_its_types_and_wires():
    roles, targets = roles_in("navigate")
    assert roles.robots == [["localizer.pose", "localizer.live_pose"]]
    frames = {layer.output: layer.frame for layer in roles.layers}
    assert frames["navigation.surroundings.obstacles"] == "odometry"
    assert frames["navigation.planner.obstacles"] == frames["localizer.particles"] == "map"
    assert targets == {
        "goal": ["navigation.tree.destination", "picture.goal"],
        "pose": ["localizer.set_pose"],
        "drive": ["base.selector.manual"],
        "stop": ["base.selector.emergency_stop"],
    }


def test_under_slam_the_robot_is_the_corrected_pose_and_not_the_trackers():
    roles, targets = roles_in("explore")
    corrected = ["slam.corrector.pose", "slam.corrector.live_pose"]
    assert roles.robots == [corrected]
    assert all(layer.poses == corrected for layer in roles.layers if layer.kind == "Scan")
    assert "pose" not in targets


def test_a_users_type_that_only_shares_a_name_is_not_drawn():
    assert not Roles(
        [OutputInfo("till.scan", "Scan", False)], [], {"till.scan": schema_of(Scan)}
    ).layers


def test_a_scan_is_placed_at_the_pose_of_its_own_stamp():
    scans = track_of(*(Reading(stamp=stamp, value=0) for stamp in (1.0, 2.0, 3.0)))
    poses = track_of(*(PoseEstimate(stamp=t, pose=Pose2(t, 0, 0)) for t in (1.0, 2.0, 2.9)))
    layer = Layer("scan", "Scan", "base", ["pose"], "")
    assert place(layer, scans, 1.5, {"pose": poses}.get) == (0, (1, 0, 0))
    assert place(layer, scans, None, {"pose": poses}.get) == (1, (2, 0, 0))
    assert place(layer, scans, None, {}.get) is None


def test_the_odometrys_frame_is_placed_so_that_both_poses_of_the_robot_agree():
    tracks = {
        "pose": track_of(PoseEstimate(stamp=1, pose=Pose2(5, 5, math.pi / 2))),
        "odometry": track_of(Odometry(stamp=1, pose=Pose2(2, 0, 0))),
    }
    layer = Layer("obstacles", "Obstacles", "odometry", ["pose"], "odometry")
    placed = place(layer, track_of(Reading(stamp=1, value=0)), None, tracks.get)
    assert placed.frame == pytest.approx((5, 3, math.pi / 2))


def test_every_numeric_field_of_a_users_message_is_offered_and_read():
    offered = "stamp cells[0].stamp cells[0].volts where.x where.y where.heading heat[0] full"
    assert numeric_fields(schema_of(Pack)) == offered.split()
    cells = (Cell(stamp=0, volts=3.7), Cell(stamp=0, volts=None))
    pack = Pack(stamp=2, cells=cells, where=Pose2(1, 2, 3), heat=np.eye(2) * 40, full=True)
    fields = ("cells[0].volts", "where.heading", "heat[3]", "full")
    assert columns_of(pack, fields).rows().tolist() == [[2, 3.7, 3, 40, 1]]
    lacking = ("cells[1].volts", "cells[2].volts", "cells[0].name", "heat[4]", "where.z", "no", "")
    assert np.isnan(columns_of(pack, lacking).rows()[0, 1:]).all()


def test_a_thinned_series_keeps_its_peaks_and_its_ends():
    rows = np.column_stack([np.arange(100_003.0), np.zeros(100_003)])
    rows[[777, 778, 54_321, 100_001], 1] = 9, np.nan, -4, 5
    thinned = thin_series(rows, 0, 1e6)
    assert len(thinned) < 2000
    assert {0, 777, 54_321, 100_001, 100_002} <= set(thinned[:, 0])
    assert thin_series(rows, 10.5, 12.5)[:, 0].tolist() == [10, 11, 12, 13]


def test_a_live_track_forgets_old_messages_and_a_plot_goes_on():
    track = RecentTrack()
    columns = Columns(track, (("value",),))
    for number in range(2000):
        track.add(number, encode(Reading(stamp=number, value=number)))
        if number % 100 == 0:
            columns.rows()
    assert track.first > 1000
    assert columns.rows()[:, 1].tolist() == list(range(2000))


def test_a_spool_thins_a_big_output_evenly_and_keeps_its_last_message():
    payloads = [np.random.default_rng(seed).bytes(5000) for seed in range(1001)]
    with tempfile.TemporaryFile() as file:
        writer, reader = SpoolWriter(file, 0, 1000, budget=500_000), SpoolReader(file.fileno(), 0)
        for time, payload in enumerate(payloads):
            writer.add("slam.map", time, payload)
            writer.add("slam.pose", time, b"small")
            reader.catch_up()  # often in the middle of a record
        writer.tell(Progress(1000, True))
        reader.catch_up()
        maps = reader.tracks["slam.map"]
        assert reader.progress.is_done and len(reader.tracks["slam.pose"]) == 1001
        assert 90 < len(maps) < 105 and np.diff(maps.times).max() < 15
        assert maps.entry(len(maps) - 1) == (1000, payloads[-1])


def columns_of(message, fields):
    parts = part_names(schema_of(type(message)))
    return Columns(track_of(message), tuple(path_of(field, parts) for field in fields))


class Stops(flow.Message):
    poses: tuple[Pose3, ...]


def test_the_parts_of_any_named_tuple_are_plotted_by_name():
    stops = Stops(stamp=2.0, poses=(Pose3(), Pose3(z=3.0, rotation=Rotation(y=0.6, w=0.8))))
    assert {"poses[0].z", "poses[0].rotation.w"} < set(numeric_fields(schema_of(Stops)))
    rows = columns_of(stops, ["poses[1].z", "poses[1].rotation.y", "poses[0].rotation.w"]).rows()
    assert rows.tolist() == [[2, 3, 0.6, 1]]
