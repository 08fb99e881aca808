import numpy as np
import pytest

import flow
from flow_components.messages import Image
from flow_components.vision import (
    pixels_of,
)
from support.pictures import LENS


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({}, "neither pixels nor jpeg"),
        ({"jpeg": b"\xff\xd8\xff\xe0"}, "damaged"),
        ({"pixels": np.zeros((4, 4, 4), np.uint8)}, r"shape \(4, 4, 4\)"),
        ({"pixels": np.zeros((4, 5), np.uint8), "calibration": LENS}, "5 by 4, but its calib"),
    ],
)
def test_an_unusable_image_says_why(fields, cause):
    with pytest.raises(flow.InputError, match=cause):
        pixels_of(Image(stamp=0.0, **fields))
