import numpy as np

from flow_components.mapping.map_file import MapFile
from flow_components.mapping.map_writer import MapWriter
from flow_components.messages import OccupancyGrid


def test_the_last_map_is_written_and_loads_again(flow_harness):
    writer = flow_harness(MapWriter)
    for cells in ([[0]], [[0, 100], [-1, 0]]):
        writer.feed("map", OccupancyGrid(stamp=1, cells=np.array(cells, np.int8), resolution=0.5))
    writer.stop()
    (grid,) = flow_harness(MapFile, path=writer.out / "map.yaml").sent("map")
    assert (grid.cells.tolist(), grid.resolution) == ([[0, 100], [-1, 0]], 0.5)


def test_nothing_is_written_without_a_map(flow_harness):
    writer = flow_harness(MapWriter)
    writer.stop()
    assert not list(writer.out.iterdir())
