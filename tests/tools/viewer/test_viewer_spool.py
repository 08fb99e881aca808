"""The file through which a replay's messages reach the viewer."""

import tempfile

import numpy as np

from flow_tools.viewer.spool import Progress, SpoolReader, SpoolWriter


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
