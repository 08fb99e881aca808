"""The driver of a live camera."""

import os
import re
import stat
import threading
from pathlib import Path
from typing import Annotated, Any

import flow
from flow_components.drivers.cameras.optics import Optics
from flow_components.messages import Image
from flow_components.vision.opencv import opencv

_Side = Annotated[int, flow.Bounds(ge=16, le=7000)]

_STREAM = re.compile(r"(rtsps?|https?|tcp|udp)://")
_PATIENCE = 3.0  # seconds for a stream to open, or to give its next frame
_RETRY = 0.5  # seconds between tries at a camera that was lost


class Camera(Optics, hardware=True):
    """Read a USB camera or a network stream, and send its frames as JPEG. A lost one is retried."""

    device: str = "0"
    """A camera's number, a path such as /dev/v4l/by-id/..., or an rtsp, http, tcp or udp URL."""
    width: _Side = 640
    """Pixels to ask for. A stream has its own."""
    height: _Side = 480
    """Pixels to ask for."""
    rate: Annotated[float, flow.Bounds(gt=0, le=1000)] = 30.0
    """Frames a second, at most."""
    latency: Annotated[float, flow.Bounds(ge=0, le=10)] = 0.0
    """Seconds from the exposure until the frame is read, which are taken off its stamp."""

    image = flow.Output(Image)
    """Each frame, as JPEG."""

    @flow.on_check
    def refuse_password(self) -> None:
        if re.match(r"\w+://[^/]*@", self.device):
            raise flow.InputError(
                "device holds a login, which would be written into every log\n"
                "  relay the stream to an address on this machine that needs none"
            )

    def start(self) -> None:
        self._over = threading.Event()
        self._reader: threading.Thread | None = None
        self._capture: Any = None
        pixels = self._open()
        self._fit(pixels.shape)
        if self._size != (self.width, self.height) and not _STREAM.match(self.device):
            self.log.warning(
                f"the camera gives {self._size[0]} by {self._size[1]} pixels, "
                f"not {self.width} by {self.height}"
            )

    async def run(self) -> None:
        self._reader = threading.Thread(target=self._read, name="camera", daemon=True)
        self._reader.start()

    def stop(self) -> None:
        self._over.set()
        if self._reader:
            self._reader.join(_PATIENCE + 1)  # it lets go of the camera itself, after its read
        elif self._capture:
            self._capture.release()

    def _read(self) -> None:
        due = self.now
        try:
            while not self._over.is_set():
                # Every frame is read, wanted or not, or the camera's queue would hold stale ones.
                decoded, pixels = self._capture.read()
                now = self.now
                if not decoded:
                    self._reconnect()
                elif pixels.shape[1::-1] != self._size:
                    height, width = pixels.shape[:2]
                    self.fail(
                        f"the camera's frames have changed their size, to {width} by {height}"
                    )
                    return
                elif now >= due - 0.5 / self.rate:
                    due = max(due, now - 0.5 / self.rate) + 1 / self.rate
                    self.image.send(self._image(now - self.latency, self._jpeg_of_bgr(pixels)))
        except opencv().error as error:
            self.fail(f"the camera {self.device} cannot be read: {error}")
        finally:
            self._capture.release()

    def _reconnect(self) -> None:
        self._capture.release()
        if not self._over.is_set():
            self.log.warning(f"the camera {self.device} is lost, and is being tried again")
        while not self._over.wait(_RETRY):
            try:
                self._open()
            except flow.InputError:
                continue
            self.log.info(f"the camera {self.device} is back")
            return

    def _open(self) -> Any:
        """Open the camera, and give its first frame."""
        cv2 = opencv()
        if _STREAM.match(self.device):
            wait = round(1000 * _PATIENCE)
            limits = [cv2.CAP_PROP_OPEN_TIMEOUT_MSEC, wait, cv2.CAP_PROP_READ_TIMEOUT_MSEC, wait]
            capture = cv2.VideoCapture(self.device, cv2.CAP_FFMPEG, limits)
            fix = "check the address, and that the stream is running"
        else:
            if self.device.isdecimal() and len(self.device) < 4:
                node, capture = Path(f"/dev/video{self.device}"), cv2.VideoCapture(int(self.device))
            else:
                node = _device_node(self.device)
                capture = cv2.VideoCapture(str(node), cv2.CAP_V4L2)
            # Uncompressed frames would not fit through USB 2 at most sizes and rates.
            capture.set(cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"MJPG"))
            capture.set(cv2.CAP_PROP_FRAME_WIDTH, self.width)
            capture.set(cv2.CAP_PROP_FRAME_HEIGHT, self.height)
            capture.set(cv2.CAP_PROP_FPS, self.rate)
            fix = _fix_for(node)
        decoded, pixels = capture.read()
        if not decoded:
            capture.release()
            raise flow.InputError(f"the camera {self.device} gives no picture\n  {fix}")
        self._capture = capture
        return pixels


def _device_node(device: str) -> Path:
    path = Path(device)
    if os.path.exists(path) and not stat.S_ISCHR(path.stat().st_mode):
        raise flow.InputError(
            f"{device} is not a camera\n  play a file or a folder with ImagePlayer"
        )
    return path


def _fix_for(node: Path) -> str:
    if not os.path.exists(node):
        others = sorted(map(str, Path("/dev").glob("video*")))
        return f"there is no {node}: " + (f"try {', '.join(others)}" if others else "plug one in")
    if not os.access(node, os.R_OK | os.W_OK):
        return f"you may not use {node}: run `sudo usermod -aG video $USER`, and log in again"
    return f"close any other program that uses {node}, or try another device"
