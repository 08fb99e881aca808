"""Registration beside small_gicp, the octree beside OctoMap, and RGB-D beside a camera's rate."""

import importlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np

from bench.public_data import RGBD_LENS, find_data
from bench.table import Row
from bench.timing import best_of
from flow_components.clouds import guess_pose, register
from flow_components.formats import read_ply
from flow_components.formats.picture_folders import list_rgbd, with_poses
from flow_components.formats.pictures import read_depth, read_picture
from flow_components.formats.scan_log import read_scan_log
from flow_components.geometry import Pose3, Rotation
from flow_components.mapping.octree import Octree
from flow_components.mapping.surfaces import TsdfVolume
from flow_components.mapping.surfaces.rgbd_tracking import RgbdTracker
from flow_components.messages import DepthImage, Image

ROUNDS = 3
THROWS = 10
CAMERA_PERIOD = 1 / 30


def worst_error(found: list[Pose3], true: list[Pose3]) -> str:
    errors = [a.between(b) for a, b in zip(true, found, strict=True)]
    metres = max(float(np.linalg.norm(error.position)) for error in errors)
    radians = max(error.rotation.to_axis_angle()[1] for error in errors)
    return f"{100 * metres:.1f} cm, {np.degrees(radians):.2f}°"


def registration(folder: Path) -> Iterator[Row]:
    small_gicp = importlib.import_module("small_gicp")
    source, target = (read_ply(folder / f"{name}.ply").points for name in ("source", "target"))
    true = Pose3.from_matrix(np.loadtxt(folder / "T_target_source.txt"))
    kinds: dict[Literal["plane", "point"], str] = {"plane": "PLANE_ICP", "point": "ICP"}
    for metric, kind in kinds.items():
        ours, fit = best_of(partial(register, source, target, metric=metric), ROUNDS)
        align = partial(small_gicp.align, target, source, registration_type=kind)
        theirs, result = best_of(align, ROUNDS)
        their_pose = Pose3.from_matrix(result.T_target_source)
        yield Row(
            f"Point-to-{metric} ICP, {len(source):,} points thinned to 0.25 m",
            f"{1e3 * ours:.0f} ms; {worst_error([fit.pose], [true])}",
            f"{1e3 * theirs:.0f} ms; {worst_error([their_pose], [true])}, small_gicp, one thread",
            f"{ours / theirs:.2f} of its time",
        )
    rng, times, found = np.random.default_rng(0), [], []
    for _ in range(THROWS):
        thrown = Pose3.exp(rng.uniform(-20, 20, 6))._replace(
            rotation=Rotation.from_quaternion(rng.normal(size=4))
        )
        seconds, guess = best_of(partial(guess_pose, thrown.apply(source), target, rng), 1)
        times.append(seconds)
        found.append(register(thrown.apply(source), target, guess).pose.compose(thrown))
    worst = worst_error(found, [true] * THROWS)
    yield Row(
        f"A first guess from features, from {THROWS} random poses",
        f"{np.median(times):.2f} s; at worst {worst} after ICP",
        "",
        "",
    )


def agreement(ours: Octree, theirs: Any) -> float:
    """Of the voxels that either tree knows, the share that both call free or both occupied."""
    centres, sides, chances = ours.leaves()
    widths, alike, shared, known = np.rint(sides / ours.resolution).astype(int), 0, 0, 0
    for width in np.unique(widths):
        inside = (np.indices((width,) * 3).reshape(3, -1).T - (width - 1) / 2) * ours.resolution
        voxels = (centres[widths == width, None] + inside).reshape(-1, 3)
        labels = theirs.getLabels(voxels)
        alike += (labels == np.repeat(chances[widths == width] >= 0.5, len(inside))).sum()
        shared, known = shared + (labels >= 0).sum(), known + len(voxels)
    they_know = sum(round(leaf.getSize() / ours.resolution) ** 3 for leaf in theirs.begin_leafs())
    return float(alike / (known + they_know - shared))


def octrees(folder: Path) -> Iterator[Row]:
    octomap = importlib.import_module("octomap")
    ((_, points),) = read_scan_log(folder / "scan.dat.bz2")

    def with_flow() -> Octree:
        (tree := Octree(0.1)).add_cloud(Pose3(), points)
        return tree

    def with_octomap() -> Any:
        (tree := octomap.OcTree(0.1)).insertPointCloud(points, np.zeros(3))
        return tree

    (ours, tree), (theirs, peer) = best_of(with_flow, ROUNDS), best_of(with_octomap, ROUNDS)
    yield Row(
        f"Drawing {len(points):,} rays in an octree of 0.1 m",
        f"{ours:.2f} s, {tree.nbytes / 1e6:.1f} MB; {agreement(tree, peer):.3%} of voxels agree",
        f"{theirs:.2f} s, {peer.memoryUsage() / 1e6:.1f} MB, OctoMap",
        f"{ours / theirs:.2f} of its time",
    )
    ours, _ = best_of(lambda: Octree.load(folder / "geb079.bt"), ROUNDS)
    theirs, _ = best_of(lambda: octomap.OcTree(0.1).readBinary(bytes(folder / "geb079.bt")), ROUNDS)
    yield Row(
        "Reading geb079.bt",
        f"{1e3 * ours:.0f} ms",
        f"{1e3 * theirs:.0f} ms, OctoMap",
        f"{ours / theirs:.2f} of its time",
    )


def surfaces(folder: Path) -> Iterator[Row]:
    frames = [
        (
            DepthImage(
                stamp=0, metres=read_depth(depth), calibration=RGBD_LENS, mount=pose or Pose3()
            ),
            Image(stamp=0, pixels=read_picture(colour), calibration=RGBD_LENS),
        )
        for _, colour, depth, pose in with_poses(list_rgbd(folder)[0], folder / "pose.txt")
    ]

    def fuse() -> TsdfVolume:
        volume = TsdfVolume()
        for depth, colour in frames:
            volume.add_frame(depth.mount, depth, colour)
        return volume

    def follow(tracker: Callable[[], RgbdTracker]) -> list[Pose3]:
        track = tracker().track
        return [pose for frame in frames if (pose := track(*frame))]

    def row(work: str, seconds: float, result: str) -> Row:
        each = seconds / len(frames)
        ratio = f"{each / CAMERA_PERIOD:.1f} periods"
        return Row(work, f"{1e3 * each:.0f} ms a frame; {result}", "33 ms, a 30 Hz camera", ratio)

    seconds, volume = best_of(fuse, ROUNDS)
    meshing, mesh = best_of(volume.mesh, ROUNDS)
    yield row(
        "Fusing 640 by 480 at 2 cm", seconds, f"{len(mesh.points):,} vertices in {meshing:.2f} s"
    )
    for name, tracker in (
        ("ORB", lambda: RgbdTracker("orb")),
        ("SIFT", lambda: RgbdTracker("sift")),
    ):
        seconds, poses = best_of(partial(follow, tracker), 2)
        worst = worst_error(poses, [depth.mount for depth, _ in frames])
        yield row(f"RGB-D odometry with {name}", seconds, f"at worst {worst}")


def measure() -> Iterator[Row]:
    if not (data := find_data()):
        return
    yield from registration(data / "scans3d/small_gicp")
    yield from octrees(data / "scans3d/octomap")
    yield from surfaces(data / "rgbd/slambook_5frames")
