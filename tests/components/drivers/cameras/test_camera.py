import json
import time

import cv2
import numpy as np
import pytest
import trio

import flow
from bench.bad_network import free_port
from bench.camera import lateness, split_graph
from bench.camera_stream import CameraStream
from flow.testing import assert_replays
from flow_components.vision import encode_jpeg, pixels_of
from support.running import PATIENCE, flow_command, logged, run_live, starter

FRAMES = [encode_jpeg(np.full((480, 640, 3), (red, 20, 20), np.uint8)) for red in (150, 200, 250)]


@pytest.mark.slow
async def test_a_stream_keeps_its_colours_and_is_found_again_after_it_is_lost(tmp_path):
    async def wait_for(condition):
        while not condition():
            await trio.sleep(0.02)

    images = []
    with CameraStream(FRAMES) as stream, trio.fail_after(PATIENCE):
        async with trio.open_nursery() as nursery:
            params = {"device": stream.url, "port": free_port()}
            running = await nursery.start(starter("camera", params, out=tmp_path))
            running.listen("camera.image", images.append)
            await wait_for(lambda: len(images) >= 3)
            stream.plugged_in = False
            await wait_for(lambda: running.now > images[-1].stamp + 0.3)
            stream.plugged_in, before = True, len(images)
            await wait_for(lambda: len(images) >= before + 3)
            running.stop()
    assert (await running.result()).status == 0
    assert all(pixels_of(image)[0, 0, 0] > 140 > pixels_of(image)[0, 0, 2] for image in images)
    assert (tmp_path / "filtered/0001.jpg").exists()
    assert_replays(tmp_path)


def test_a_usb_camera_is_asked_for_its_mode_held_to_its_rate_and_released(graph, monkeypatch):
    asked, calls = {}, []

    class Webcam:
        """It has one mode, of some 200 frames a second."""

        __init__ = staticmethod(calls.append)
        set = staticmethod(asked.__setitem__)

        def read(self):
            time.sleep(0.005)
            return True, np.zeros((120, 160, 3), np.uint8)

        def release(self):
            calls.append("released")

    monkeypatch.setattr(cv2, "VideoCapture", Webcam)
    file = graph("nodes: {camera: {use: Camera, params: {device: 2, width: 800, rate: 10}}}")
    run = run_live(file, duration=0.6)
    assert (asked[cv2.CAP_PROP_FRAME_WIDTH], asked[cv2.CAP_PROP_FPS]) == (800, 10)
    assert calls == [2, "released"]
    stamps = logged(run, "camera.image", "stamp")
    assert all(b - a > 0.099 for a, b in zip(stamps, stamps[2:], strict=False))
    assert "gives 160 by 120 pixels" in flow.open_log(run.folder).lines()[0]["text"]


@pytest.mark.parametrize(
    ("device", "cause"),
    [
        ("{folder}/video9", "there is no .*video9"),
        ("{folder}/graph.yaml", "ImagePlayer"),
        ("{stream}", "that the stream is running"),
        ("{login}", "holds a login"),
    ],
)
def test_a_camera_that_cannot_be_used_says_why(graph, tmp_path, device, cause):
    with CameraStream(FRAMES) as stream:
        stream.plugged_in = False
        login = stream.url.replace("//", "//me:word@")
        device = device.format(folder=tmp_path, stream=stream.url, login=login)
        file = graph(f"nodes: {{camera: {{use: Camera, params: {{device: '{device}'}}}}}}")
        with pytest.raises(flow.InputError, match=cause):
            run_live(file)


@pytest.mark.slow
def test_a_camera_and_a_quick_loop_across_a_link_replay(tmp_path):
    with CameraStream(FRAMES) as stream:
        (tmp_path / "graph.yaml").write_text(split_graph(stream.url))
        arguments = "graph.yaml", "--split", "--out=run", "--set=watcher.count=60"
        done = flow_command("run", *arguments, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert len(json.loads((tmp_path / "run/frames.json").read_text())) >= 60
    replayed = flow_command("replay", "run", "--graph=graph.yaml", cwd=tmp_path)
    assert replayed.stdout.splitlines()[-1].startswith("identical"), replayed.stdout


def test_the_benchmark_counts_a_tick_that_skips_others_as_late_in_full():
    late = np.array([0, 0.2, 0.1, 0.3, 27, 0.2, 0, 0.1, 0.2]) / 1000
    due = 1000.0042 + np.array([0, 1, 2, 3, 4, 7, 8, 9, 10]) / 100
    assert lateness(due + late) == pytest.approx(late[1:], abs=1e-6)
