"""The numbers that the viewer takes out of messages for its plots."""

import numpy as np

import flow
from flow.encoding import encode, schema_of
from flow_components.geometry import Pose2, Pose3, Rotation
from flow_components.messages import Reading
from flow_tools.viewer.series import Columns, numeric_fields, part_names, path_of, thin_series
from flow_tools.viewer.tracks import RecentTrack
from support.viewing import track_of


class Cell(flow.Message):
    volts: float | None
    name: str = ""


class Pack(flow.Message):
    cells: tuple[Cell, ...]
    where: Pose2
    heat: np.ndarray
    full: bool


class Stops(flow.Message):
    poses: tuple[Pose3, ...]


def columns_of(message, fields):
    parts = part_names(schema_of(type(message)))
    return Columns(track_of(message), tuple(path_of(field, parts) for field in fields))


def test_every_numeric_field_of_a_users_message_is_offered_and_read():
    offered = "stamp cells[0].stamp cells[0].volts where.x where.y where.heading heat[0] full"
    assert numeric_fields(schema_of(Pack)) == offered.split()
    cells = (Cell(stamp=0, volts=3.7), Cell(stamp=0, volts=None))
    pack = Pack(stamp=2, cells=cells, where=Pose2(1, 2, 3), heat=np.eye(2) * 40, full=True)
    fields = ("cells[0].volts", "where.heading", "heat[3]", "full")
    assert columns_of(pack, fields).rows().tolist() == [[2, 3.7, 3, 40, 1]]
    lacking = ("cells[1].volts", "cells[2].volts", "cells[0].name", "heat[4]", "where.z", "no", "")
    assert np.isnan(columns_of(pack, lacking).rows()[0, 1:]).all()


def test_the_parts_of_any_named_tuple_are_plotted_by_name():
    stops = Stops(stamp=2.0, poses=(Pose3(), Pose3(z=3.0, rotation=Rotation(y=0.6, w=0.8))))
    assert {"poses[0].z", "poses[0].rotation.w"} < set(numeric_fields(schema_of(Stops)))
    rows = columns_of(stops, ["poses[1].z", "poses[1].rotation.y", "poses[0].rotation.w"]).rows()
    assert rows.tolist() == [[2, 3, 0.6, 1]]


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
