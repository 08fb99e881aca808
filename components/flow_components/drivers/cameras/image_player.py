"""The driver that plays a video file, a folder of pictures, or one picture."""

from collections.abc import Iterator
from itertools import count
from math import inf
from typing import Any

import flow
from flow_components.drivers.cameras.picture_player import Frame, PicturePlayer
from flow_components.formats.picture_folders import list_pictures, stamps_in_names
from flow_components.formats.pictures import PICTURE_PIXELS, PICTURE_SUFFIXES, read_picture
from flow_components.vision.opencv import opencv

_LONGEST_DAMAGE = 30  # frames in a row that cannot be decoded, after which a video is over


class ImagePlayer(PicturePlayer):
    """Play a video file or a folder of pictures as a camera, and then end the run."""

    path: flow.File
    """A video, a picture, or a folder of pictures, which are played in the order of their names."""

    def first_stamp(self) -> float:
        stamps = stamps_in_names(list_pictures(self.path)) if self.path.is_dir() else None
        return stamps[0] if stamps else 0.0

    def start(self) -> None:
        self._video: Any = None
        if self.path.is_dir() or self.path.suffix.lower() in PICTURE_SUFFIXES:
            self._files = list_pictures(self.path) if self.path.is_dir() else [self.path]
            if not self._files:
                raise flow.InputError(
                    f"{self.path}: there is no picture in this folder\n"
                    "  give the folder that holds the PNG or JPEG files themselves"
                )
            self._fit(read_picture(self._files[0]).shape)
        else:
            self._open_video()

    def stop(self) -> None:
        if getattr(self, "_video", None):
            self._video.release()

    def _open_video(self) -> None:
        if not self.path.is_file():
            raise flow.InputError(f"{self.path}: this is a pipe or a device\n  use Camera for it")
        cv2 = opencv()
        self._video = video = cv2.VideoCapture(str(self.path.absolute()), cv2.CAP_FFMPEG)
        width, height = video.get(cv2.CAP_PROP_FRAME_WIDTH), video.get(cv2.CAP_PROP_FRAME_HEIGHT)
        if width * height > PICTURE_PIXELS:
            raise flow.InputError(
                f"{self.path}: {width:.0f} by {height:.0f} is more than the limit of "
                f"{PICTURE_PIXELS:,} pixels\n  scale the video down"
            )
        decoded, self._first = video.read()
        if not decoded:
            raise flow.InputError(
                f"{self.path}: this is not a video, or it is damaged or cut short\n"
                "  give a whole MP4, AVI or MKV file, or a folder of pictures"
            )
        self._fit(self._first.shape)

    def _frames(self, began: float) -> Iterator[Frame | flow.InputError]:
        if self._video:
            yield from self._video_frames(began)
            return
        stamps = stamps_in_names(self._files) if self.path.is_dir() else None
        for number, path in enumerate(self._files):
            stamp = stamps[number] if stamps else began + number * self.period
            try:
                yield Frame(stamp, number / len(self._files), self._jpeg_of(path))
            except flow.InputError as error:
                yield error

    def _video_frames(self, began: float) -> Iterator[Frame | flow.InputError]:
        cv2, video, pixels = opencv(), self._video, self._first
        rate, promised = video.get(cv2.CAP_PROP_FPS), video.get(cv2.CAP_PROP_FRAME_COUNT)
        period = 1 / rate if 0 < rate < inf else self.period
        seconds = -period
        for number in count(1):
            # The video's own times hold where its rate varies, but a bare stream has none.
            own = video.get(cv2.CAP_PROP_POS_MSEC) / 1000
            seconds = own if own > seconds else seconds + period
            yield Frame(began + seconds, number / max(promised, number), self._jpeg_of_bgr(pixels))
            tries = (video.read()[1] for _ in range(_LONGEST_DAMAGE))
            if (pixels := next((frame for frame in tries if frame is not None), None)) is None:
                break
        if number < 0.98 * promised - 1:  # some containers only estimate their length
            yield flow.InputError(
                f"{self.path}: only {number} of {promised:.0f} frames could be decoded, "
                "and the rest of the video is damaged or missing"
            )
