import fcntl
import os
from unittest import mock

from flow.runtime import quota
from flow.runtime.quota import make_room
from flow.testing import run_graph
from support.nodes import Counter  # noqa: F401


def test_only_the_oldest_runs_that_are_not_in_use_are_deleted(graph, tmp_path):
    path, runs = graph("nodes: {a: {use: Counter}}"), tmp_path / "runs"
    for age, name in enumerate(["current", "new", "old", "in use", "oldest"]):
        run_graph(path, duration=1, out=runs / name)
        (runs / name / "map.png").write_bytes(bytes(100_000))
        os.utime(runs / name, (0, 1000 - age))
    (runs / "bag").mkdir()
    (runs / "bag/ros.mcap").write_bytes(b"\x89MCAP0\r\n" + bytes(500_000))
    (runs / "thesis").mkdir()

    with (runs / "in use/main.mcap").open("rb") as log:
        fcntl.flock(log, fcntl.LOCK_SH)
        assert make_room(runs / "current", 350_000)
    assert {folder.name for folder in runs.iterdir()} == {
        "current",
        "new",
        "in use",
        "bag",
        "thesis",
    }
    assert not make_room(runs / "current", 50_000)
    assert {folder.name for folder in runs.iterdir()} == {"current", "bag", "thesis"}


async def test_a_file_that_vanishes_during_a_count_does_not_end_the_quota(
    tmp_path, monkeypatch, autojump_clock
):
    counts, recorder = mock.Mock(side_effect=[FileNotFoundError, True, False]), mock.Mock()
    monkeypatch.setattr(quota, "make_room", counts)
    await quota.keep_quota(tmp_path, 1000, [recorder])
    assert (counts.call_count, recorder.give_up.call_count) == (3, 1)
