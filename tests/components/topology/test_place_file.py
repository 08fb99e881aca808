import math
import re

import numpy as np
import pytest

import flow
from flow_components.geometry import Pose2
from flow_components.topology import Link, PlaceMap, read_places, write_places

TYPED = """\
flow-places 1
# the ground floor
link 10 7
place 10 1 1 1.5707963
place 7  1 3 0   # kitchen
"""


def test_a_map_survives_the_file(tmp_path):
    signatures = np.random.default_rng(0).uniform(0.1, 9, (3, 360)).astype(np.float32)
    signatures[0, :5], signatures[1, 7], signatures[2] = np.inf, np.nan, np.nan
    poses, links = np.arange(9.0).reshape(3, 3), (Link(2, 0, Pose2(1.0, -2.0, 0.25)),)
    write_places(tmp_path / "p", PlaceMap(stamp=0, poses=poses, signatures=signatures, links=links))
    back = read_places(tmp_path / "p")
    assert (back.poses.tolist(), back.links) == (poses.tolist(), links)
    np.testing.assert_allclose(back.signatures, signatures, atol=6e-4)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_typed_file_needs_no_signatures_and_no_steps(tmp_path, encoding, newline):
    (tmp_path / "p").write_text(TYPED, encoding, newline=newline)
    places = read_places(tmp_path / "p")
    assert places.links == (Link(0, 1, pytest.approx((2, 0, -math.pi / 2), abs=1e-6)),)
    assert np.isnan(places.signatures).all()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (TYPED, "", "1: this is not a place map"),
        (TYPED, "flow-places 1", "1: the file holds no place"),
        ("places 1", "places 2", "1: the format's version is 2"),
        ("link 10 7", "link 10 8", "3: there is no place 8"),
        ("link 10 7", "link 7 7", "3: place 7 is linked to itself"),
        ("link 10 7", "link 10 7 1", "3: a link has 3 numbers"),
        ("link 10 7", "edge 10 7", "3: 'edge' begins no line"),
        ("place 7", "place 10", "5: place 10 is given twice"),
        ("place 7", "place hall", "5: 'hall' is not a place's number"),
        ("1 3 0", "1 3,5 0", "5: '3,5' is not a number"),
        ("1 3 0", "1 nan 0", "5: [1.0, nan, 0.0] is not a pose"),
        ("1 3 0", "1 3 0 2 2", "5: a place has 6 numbers"),
        ("1 3 0", "1 3 0" + " -1" * 360, "5: a range is negative"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_is_named_with_its_line(tmp_path, old, new, message):
    (tmp_path / "p").write_text(TYPED.replace(old, new))
    with pytest.raises(flow.InputError, match=re.escape(f"{tmp_path / 'p'}:{message}")):
        read_places(tmp_path / "p")


def test_a_missing_file_is_refused(tmp_path):
    with pytest.raises(flow.InputError, match="cannot be read"):
        read_places(tmp_path / "p")
