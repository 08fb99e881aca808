"""The driver that plays point clouds from files."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import numpy as np
import trio

import flow
from flow_components.formats.ply import Mesh, read_ply
from flow_components.formats.recording_folders import list_files, read_poses
from flow_components.formats.scan_log import MOST_POINTS, read_scan_log
from flow_components.geometry import Pose3
from flow_components.messages import PointCloud

_CLOUD_NAME = re.compile(r".*\.(ply|(xyz|dat|log)(\.gz|\.bz2)?)", re.IGNORECASE)
_OTHER_FORMATS = (".pcd", ".las", ".laz", ".e57", ".bin", ".graph", ".obj", ".stl", ".bt", ".ot")
_FARTHEST = 1e5  # metres, at which single precision keeps a centimetre


class CloudPlayer(flow.Player):
    """Play PLY files or OctoMap's scan logs as point clouds, and then end the run."""

    path: flow.File
    """A PLY file, text with x y z on each line, or a folder of .ply, .xyz, .dat and .log files."""
    poses: flow.File | None = None
    """The sensor's pose on the map, on a line for each cloud, in TUM's or KITTI's format."""
    period: Annotated[float, flow.Bounds(ge=1e-3, le=300)] = 0.1
    """Seconds between clouds."""
    ends_run: bool = True
    """Whether the run ends after the last cloud."""

    cloud = flow.Output(PointCloud)
    """Each cloud, without the points at 0, 0, 0 that mean no return. `mount` is its given pose."""

    def first_stamp(self) -> float:
        return 0.0

    def start(self) -> None:
        self._files = _cloud_files(self.path)
        self._poses = read_poses(self.poses)[0] if self.poses else None
        if all(map(_is_ply, self._files)):
            self._check_count(len(self._files))
        self._share = 0.0
        self._clouds = self._read_clouds(self.now)
        self._first = next(self._clouds)  # so that a bad file refuses the run

    async def run(self) -> None:
        cloud: PointCloud | None = self._first
        while cloud:
            await self.sleep(max(cloud.stamp - self.now, 0.0))
            await self.cloud.ready()
            self.cloud.send(cloud)
            self.progress(self._share)
            # On a thread, since reading takes long enough to make a control loop late.
            cloud = await trio.to_thread.run_sync(next, self._clouds, None)
        self.progress(1.0)
        if self.ends_run:
            self.finish()

    def _read_clouds(self, began: float) -> Iterator[PointCloud]:
        count = 0
        for index, file in enumerate(self._files):
            for pose, mesh in self._scans_in(file, index):
                if self._poses:
                    if count == len(self._poses):
                        self._check_count(count + 1)
                    pose = self._poses[count]
                yield _as_cloud(mesh, pose, began + count * self.period, file)
                count += 1
        self._check_count(count)

    def _scans_in(self, file: Path, index: int) -> Iterator[tuple[Pose3, Mesh]]:
        def note(share: float) -> None:
            self._share = (index + share) / len(self._files)

        if _is_ply(file):
            note(1.0)
            yield Pose3(), read_ply(file)
        else:
            yield from ((pose, Mesh(points)) for pose, points in read_scan_log(file, note))

    def _check_count(self, clouds: int) -> None:
        if self._poses and len(self._poses) != clouds:
            raise flow.InputError(
                f"{self.poses}: there are {len(self._poses)} poses, but "
                f"{'more' if clouds > len(self._poses) else f'only {clouds}'} clouds\n"
                "  give one line for each cloud"
            )


def _cloud_files(path: Path) -> list[Path]:
    if path.is_file():
        if path.suffix.lower() in _OTHER_FORMATS:
            fix = "run octree_file" if path.suffix == ".bt" else "convert it to PLY"
            raise flow.InputError(f"{path}: {path.suffix} files are not played\n  {fix}")
        return [path]
    files = list_files(path, lambda file: _CLOUD_NAME.fullmatch(file.name))
    if not files:
        raise flow.InputError(f"{path}: there is no .ply, .xyz, .dat or .log file in this folder")
    return [file for file in files if _is_ply(file)] or files


def _is_ply(file: Path) -> bool:
    return file.suffix.lower() == ".ply"


def _as_cloud(mesh: Mesh, pose: Pose3, stamp: float, file: Path) -> PointCloud:
    echoed = mesh.points.any(axis=1)
    if (count := np.count_nonzero(echoed)) > MOST_POINTS:
        raise flow.InputError(
            f"{file}: there are {count:,} points, and a message holds {MOST_POINTS:,}\n"
            "  thin the cloud out, or split it"
        )
    if (farthest := np.abs(mesh.points).max(initial=0)) > _FARTHEST:
        raise flow.InputError(
            f"{file}: a point is {farthest:.3g} from the sensor, and the limit is 100 km\n"
            "  give metres in the sensor's own frame, and its place on the map in `poses`"
        )
    colours = None if mesh.colours is None else mesh.colours[echoed]
    points = mesh.points[echoed].astype(np.float32)
    return PointCloud(stamp=stamp, points=points, colours=colours, mount=pose)
