"""A user's own graph for the viewer to show, and a client that asks as its page does."""

import http.client
import io
import json
import re
from pathlib import Path
from urllib.parse import urlsplit

import msgspec
import numpy as np
from PIL import Image

import flow
from flow.encoding import encode
from flow_components.geometry import Pose2, Pose3, Rotation
from flow_components.messages import (
    Calibration,
    DepthImage,
    OccupancyGrid,
    Particles,
    PointCloud,
    PoseEstimate,
    Scan,
    Velocity,
)
from flow_tools.viewer.tracks import HeldTrack
from support.running import wait_until

MARKUP = "<img src=x onerror=alert(1)><b>bold</b>"
WALL = 9.0  # metres along x


class Battery(flow.Message):
    volts: float
    label: str


class Picture(flow.Message):
    pixels: np.ndarray


class Photo(flow.Message):
    jpeg: bytes


class Rover(flow.Component):
    """Goes along y = 2 at `speed`, with one beam on the wall ahead."""

    speed: float = 0.5

    map = flow.Output(OccupancyGrid, latch=True)
    pose = flow.Output(PoseEstimate)
    scan = flow.Output(Scan)
    cloud = flow.Output(Particles, digest=True)
    battery = flow.Output(Battery)
    picture = flow.Output(Picture, latch=True)
    photo = flow.Output(Photo, latch=True)

    def start(self):
        self._ticks = 0
        self.log.warning(MARKUP)
        cells = np.zeros((40, 100), np.int8)
        cells[30:, :10] = 100
        self.map.send(OccupancyGrid(stamp=self.now, cells=cells, resolution=0.1))
        pixels, jpeg = np.full((6, 8, 3), (250, 120, 10), np.uint8), io.BytesIO()
        Image.new("L", (16, 8), 90).save(jpeg, "JPEG")
        self.picture.send(Picture(stamp=self.now, pixels=pixels))
        self.photo.send(Photo(stamp=self.now, jpeg=jpeg.getvalue()))

    @flow.every(0.1)
    def move(self):
        self._ticks += 1
        now, x = self.now, self.speed * self._ticks / 10
        ranges, poses = np.array([WALL - x], np.float32), np.array([[x, -0.3, 0]], np.float32)
        self.pose.send(PoseEstimate(stamp=now, pose=Pose2(x, 2, 0)))
        self.scan.send(Scan(stamp=now, ranges=ranges, angle_min=0, angle_step=0.1))
        self.cloud.send(Particles(stamp=now, poses=poses, weights=np.ones(1, np.float32)))
        self.battery.send(Battery(stamp=now, volts=12 - self._ticks / 100, label=MARKUP))


class Limb(flow.Message):
    bones: np.ndarray


class Workbench(flow.Component):
    """A post at the origin, and a camera 1 m up that looks along y at an orange point."""

    cloud = flow.Output(PointCloud)
    limb = flow.Output(Limb)
    depth = flow.Output(DepthImage)

    def start(self):
        mount = Pose3(z=1.0, rotation=Rotation.from_euler(-np.pi / 2, 0, 0))
        points, colours = np.array([[0.5, 0, 0.75]]), np.array([[250, 120, 10]])
        self.cloud.send(PointCloud(stamp=self.now, points=points, colours=colours, mount=mount))
        self.limb.send(Limb(stamp=self.now, bones=np.array([[0, 0, 0, 0, 0, 1, 0.05]])))
        camera = Calibration(3, 2, 1, 1, 1, 1)
        self.depth.send(DepthImage(stamp=self.now, metres=np.ones((2, 3)), calibration=camera))


class Wheels(flow.Component):
    command = flow.Input(Velocity)


def rover_graph(folder, hosts=""):
    """With `hosts`, the rover is on the laptop and the selector on the robot."""
    here = Path(__file__)
    robot, laptop = ("host: robot, ", "host: laptop, ") if hosts else ("", "")
    path = folder / "rover.yaml"
    path.write_text(
        "\n".join(line.strip() for line in hosts.splitlines())
        + f"""
nodes:
  rover: {{{laptop}use: '{here}:Rover'}}
  chooser: {{{robot}use: CommandSelector}}
  wheels: {{{laptop}use: '{here}:Wheels', inputs: {{command: chooser.command}}}}
"""
    )
    return path


def track_of(*messages):
    track = HeldTrack()
    for message in messages:
        track.add(message.stamp, encode(message))
    return track


class Viewer:
    def __init__(self, host):
        host.wait_to_say("view at ")
        self.address = wait_until(lambda: re.search(r"view at (\S+)\n", host.said))[1]
        self.port, self.path = urlsplit(self.address).port, urlsplit(self.address).path

    def request(self, method, path, body=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        try:
            connection.request(method, path, body, headers)
            response = connection.getresponse()
            return response.status, response.read(), response.headers
        finally:
            connection.close()

    def post(self, kind, **details):
        return self.request("POST", f"{self.path}ask", json.dumps({"ask": kind, **details}))[:2]

    def ask(self, kind, **details):
        status, body = self.post(kind, **details)
        assert status == 200, body
        return msgspec.msgpack.decode(body)

    def fields(self, output, time=None):
        messages = self.ask("frame", have={output: -1}, time=time)["messages"]
        return messages.get(output, {}).get("fields")
