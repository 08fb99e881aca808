import cv2
import numpy as np
import pytest

import flow
from flow_components.formats.calibration import write_calibration
from flow_components.vision import pixels_of
from support.pictures import LENS, clouds


@pytest.fixture
def play(graph, flow_run):
    def play(kind, path, **params):
        file = graph(f"nodes: {{player: {{use: {kind}, params: {{path: '{path}'}}}}}}")
        return flow_run(file, {f"player.{name}": value for name, value in params.items()})

    return play


def save(path, level, shape=(24, 32), kind=np.uint8):
    path.parent.mkdir(parents=True, exist_ok=True)
    cv2.imwrite(path, np.full(shape, level, kind))


def levels(run):
    return [round(pixels_of(image).mean()) for image in run.sent("player.image")]


def warnings(run):
    return "\n".join(line["text"] for line in flow.open_log(run.folder).lines())


def film(path, codec, count=20):
    video = cv2.VideoWriter(str(path), cv2.VideoWriter.fourcc(*codec), 25, (160, 120))
    for number in range(count):
        grey = clouds(number, 160)[:120] // 8 + 10 * number
        video.write(np.dstack([grey * 0, grey * 0, grey]))
    video.release()


def test_a_folder_plays_in_natural_order_past_damage_and_jpeg_is_not_encoded_twice(play, tmp_path):
    for name, level in (("a10.png", 100), ("a2.JPG", 20), ("a1.bmp", 10), (".a0.png", 1)):
        save(tmp_path / "in" / name, level)
    save(tmp_path / "in/a4.png", 40, (9, 9))
    (tmp_path / "in/a3.png").write_bytes(b"")
    run = play("ImagePlayer", "in", period=0.5)
    assert levels(run) == [10, 20, 100]
    assert [image.stamp for image in run.sent("player.image")] == [0, 0.5, 2]
    assert run.sent("player.image")[1].jpeg == (tmp_path / "in/a2.JPG").read_bytes()
    assert "a3.png: the file is empty" in warnings(run)
    assert "a4.png: this is 9 by 9, and the first picture is 32 by 24" in warnings(run)


@pytest.mark.parametrize(("name", "codec"), [("a.avi", "MJPG"), ("a.mp4", "mp4v")])
def test_a_video_plays_every_frame_at_its_own_times_and_in_its_colours(play, tmp_path, name, codec):
    film(tmp_path / name, codec)
    images = play("ImagePlayer", name).sent("player.image")
    assert [image.stamp for image in images] == pytest.approx(np.arange(20) / 25)
    colours = np.array([pixels_of(image).mean(axis=(0, 1)) for image in images])
    assert colours[:, 0] == pytest.approx(15 + 10 * np.arange(20), abs=5)
    assert colours[:, 2].max() < 8


def test_a_video_that_is_cut_short_plays_what_is_left_or_is_refused(play, tmp_path):
    for name, codec in (("a.avi", "MJPG"), ("a.mp4", "mp4v")):
        film(tmp_path / name, codec)
        whole = (tmp_path / name).read_bytes()
        (tmp_path / name).write_bytes(whole[: len(whole) * 2 // 3])
    run = play("ImagePlayer", "a.avi")
    assert f"only {len(levels(run))} of 20 frames" in warnings(run)
    with pytest.raises(flow.InputError, match=r"a\.mp4: .*cut short"):
        play("ImagePlayer", "a.mp4")


def test_a_calibration_is_scaled_to_the_pictures_unless_their_shape_differs(play, tmp_path):
    write_calibration(tmp_path / "lens.yaml", LENS)
    save(tmp_path / "small.png", 0, (120, 160))
    save(tmp_path / "wide.png", 0, (90, 160))
    run = play("ImagePlayer", "small.png", calibration=tmp_path / "lens.yaml", mount=[0, 0, 0.3])
    (image,) = run.sent("player.image")
    assert image.calibration == (160, 120, 150, 151, 81.25, 58.25, LENS.distortion)
    assert image.mount.apply([0, 0, 1]) == pytest.approx([1, 0, 0.3])
    with pytest.raises(flow.InputError, match="for 320 by 240 pixels"):
        play("ImagePlayer", "wide.png", calibration=tmp_path / "lens.yaml")


@pytest.mark.parametrize("kind", ["ImagePlayer", "RgbdPlayer"])
def test_an_empty_folder_is_refused(play, kind):
    with pytest.raises(flow.InputError, match=r"there is no (colour )?picture"):
        play(kind, ".")


@pytest.mark.parametrize(
    "names",
    [
        ("color/{}.png", "depth/{}.pgm"),
        ("{}.png", "{}_depth.png"),
        ("frame-{}.color.png", "frame-{}.depth.png"),
        ("RGB/rgb_{}.jpg", "Depth/depth_{}.png"),
    ],
)
def test_colour_depth_and_poses_are_paired_in_the_usual_layouts(play, tmp_path, names):
    for number in (9, 10):
        save(tmp_path / "in" / names[0].format(number), number)
        save(tmp_path / "in" / names[1].format(number), 500 * number, kind=np.uint16)
    (tmp_path / "in/pose.txt").write_text("1 2 3 0 0 0 1\n4 5 6 0 0 1 0\n")
    run = play("RgbdPlayer", "in", intrinsics=[30, 30, 16, 12])
    depths = run.sent("player.depth")
    assert levels(run) == [9, 10]
    assert [(d.stamp, d.metres[0, 0], d.mount.x) for d in depths] == [(0, 4.5, 1), (0.1, 5, 4)]
    assert depths[1].mount.apply([1, 0, 0]) == pytest.approx([3, 5, 6])
    (tmp_path / "in/pose.txt").write_text("1 2 3 0 0 0 1\n")
    with pytest.raises(flow.InputError, match="1 poses for 2 frames"):
        play("RgbdPlayer", "in")


def test_tum_s_layout_is_paired_by_stamp_and_its_poses_are_interpolated(play, tmp_path):
    for kind, stamps in (("rgb", [100.0, 100.1, 100.2, 101]), ("depth", [100.01, 100.19, 101])):
        for number, stamp in enumerate(stamps, 1):
            values = (number, np.uint8) if kind == "rgb" else (5000 * number, np.uint16)
            save(tmp_path / f"{kind}/{stamp}.png", values[0], kind=values[1])
        lines = "".join(f"{stamp} {kind}/{stamp}.png\r\n" for stamp in stamps)
        (tmp_path / f"{kind}.txt").write_text("# timestamp filename\n" + lines)
    (tmp_path / "groundtruth.txt").write_text("100 0 0 0 0 0 0 1\n100.2 2 0 0 0 0 0 1\n")
    run = play("RgbdPlayer", ".")
    found = np.array([(d.stamp, d.metres[0, 0], d.mount.x) for d in run.sent("player.depth")])
    assert found == pytest.approx(np.array([(100.01, 1, 0.1), (100.19, 2, 1.9)]))
    assert levels(run) == [1, 3]
    assert levels(play("RgbdPlayer", ".", use_poses=False)) == [1, 3, 4]
    (tmp_path / "rgb/101.png").unlink()
    with pytest.raises(flow.InputError, match=r"rgb.txt:5: there is no file rgb/101.png"):
        play("RgbdPlayer", ".")
