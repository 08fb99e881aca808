import numpy as np
import pytest
from scipy import ndimage

import flow
from flow.testing import Harness
from flow_components.messages import Image
from flow_components.vision import pixels_of
from flow_components.vision.blobs import BlobDetector
from flow_components.vision.filters import Blur, Edges, Morphology, Threshold
from support.pictures import LENS, clouds

ROWS, COLUMNS = np.indices((240, 320))


def filtered(kind, pixels, **parameters):
    node = Harness(kind, **parameters)
    node.feed("image", Image(stamp=2.0, pixels=pixels.astype(np.uint8)))
    return pixels_of(node.sent("filtered")[0])


def disc(column, row, radius):
    return np.hypot(COLUMNS - column, ROWS - row) <= radius


def test_a_threshold_is_given_or_falls_between_two_populations():
    shape = disc(100, 100, 40)
    grey = np.where(shape, 70, 30) + np.random.default_rng(0).integers(-9, 10, shape.shape)
    assert np.array_equal(filtered(Threshold, grey) == 255, shape)
    assert np.array_equal(filtered(Threshold, grey, level=33, invert=True) == 255, grey <= 33)


def test_blur_agrees_with_scipy():
    expected = ndimage.gaussian_filter(clouds(0, 60).astype(float), 3, mode="mirror")
    assert np.abs(filtered(Blur, clouds(0, 60), sigma=3) - expected).max() < 1.5


def test_the_edge_of_a_disc_is_one_thin_closed_ring():
    ring = filtered(Edges, 50 + 150 * disc(160, 120, 60)) > 0
    assert np.abs(np.hypot(COLUMNS - 160, ROWS - 120)[ring] - 60).max() < 1.3
    assert ndimage.label(~ring)[1] == 2


@pytest.mark.parametrize(
    ("operation", "peer"),
    [("erode", "erosion"), ("dilate", "dilation"), ("open", "opening"), ("close", "closing")],
)
def test_morphology_agrees_with_scipy(operation, peer):
    mask, shape = clouds(1, 60) > 128, np.ones((5, 5), bool)
    shape[::4, ::4] = False
    expected = getattr(ndimage, f"binary_{peer}")(mask, shape)
    found = filtered(Morphology, 255 * mask, operation=operation, radius=2) > 0
    assert np.array_equal(found[4:-4, 4:-4], expected[4:-4, 4:-4])


def test_a_filter_keeps_the_stamp_and_calibration_and_can_send_jpeg():
    node = Harness(Blur, quality=80)
    node.feed("image", Image(stamp=2.0, pixels=np.uint8(ROWS), calibration=LENS))
    (sent,) = node.sent("filtered")
    assert (sent.stamp, sent.calibration, sent.pixels) == (2, LENS, None)
    assert np.abs(pixels_of(sent) - ROWS).max() <= 3


def test_blobs_of_one_hue_are_found_in_light_and_shade_on_both_sides_of_red():
    rgb = np.full((240, 320, 3), 120, np.uint8)
    rgb[disc(200, 150, 30)] = 240, 20, 50
    rgb[40:60, 30:70] = 90, 25, 10
    rgb[disc(100, 200, 20)] = 20, 200, 20
    rgb[disc(280, 40, 20)] = 250, 220, 220
    rgb[disc(150, 30, 2)] = 255, 0, 0
    node = Harness(BlobDetector)
    node.feed("image", Image(stamp=0.0, pixels=rgb))
    node.feed("image", Image(stamp=1.0, pixels=rgb[..., 0].copy()))
    blobs, none = node.sent("blobs")
    assert blobs.centres == pytest.approx(np.array([[200, 150], [49.5, 49.5]]))
    assert blobs.areas == pytest.approx([np.pi * 30**2, 800], rel=0.01)
    assert blobs.boxes[1].tolist() == [30, 40, 40, 20]
    assert blobs.feet[1].tolist() == [49.5, 59.5]
    assert none.centres.shape == (0, 2)


def test_grey_is_refused_as_a_blob_s_colour():
    with pytest.raises(flow.InputError, match="no hue"):
        Harness(BlobDetector, colour=(9, 9, 9)).component.check_colour()
