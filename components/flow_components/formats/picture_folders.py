"""Folders of pictures, and of colour and depth pairs, with their stamps and poses."""

import re
from bisect import bisect_left
from pathlib import Path
from typing import NamedTuple, NoReturn

import flow
from flow_components.formats.pictures import PICTURE_SUFFIXES
from flow_components.formats.recording_folders import list_files, read_poses
from flow_components.formats.text_lines import read_lines
from flow_components.geometry import Pose3

_COLOUR_FOLDERS = ("color", "colour", "rgb", "image", "images")
_DEPTH_FOLDERS = ("depth", "depths")
_POSE_FILES = ("groundtruth.txt", "pose.txt", "poses.txt")
_KIND = re.compile(r"[._ -]?(depth|colou?r|rgb|image|img|frame)[._ -]?", re.IGNORECASE)
_STAMP = re.compile(r"\d{9,10}\.\d+")  # seconds since 1970, as TUM names its files
_PAIRED_WITHIN = 0.02  # seconds, as in TUM's own tools
_LONGEST_POSE_GAP = 0.5  # seconds without a pose, across which none is interpolated

_Stamped = list[tuple[float, Path]]


class RgbdFrame(NamedTuple):
    stamp: float | None
    colour: Path
    depth: Path
    pose: Pose3 | None = None
    """Of the optical frame."""


def list_pictures(folder: Path) -> list[Path]:
    """The pictures in the order of their names, in which 2 comes before 10."""
    return list_files(folder, lambda path: path.suffix.lower() in PICTURE_SUFFIXES)


def stamps_in_names(files: list[Path]) -> list[float] | None:
    """The stamps of files that are all named like 1305031102.175304.png."""
    if all(_STAMP.fullmatch(path.stem) for path in files):
        return [float(path.stem) for path in files]
    return None


def list_rgbd(folder: Path) -> tuple[list[RgbdFrame], int]:
    """The frames of a folder, without poses, and how many of its pictures have no partner."""
    if (folder / "rgb.txt").is_file() and (folder / "depth.txt").is_file():
        colours, depths = _listed(folder / "rgb.txt"), _listed(folder / "depth.txt")
        frames, count = _pair_by_stamp(colours, depths), len(colours) + len(depths)
    else:
        colour_files, depth_files = _colour_and_depth(folder)
        frames, count = _pair(colour_files, depth_files), len(colour_files) + len(depth_files)
    if not frames:
        raise flow.InputError(
            f"{folder}: there is no colour picture with a depth picture to match\n"
            "  give a folder with color/N.png and depth/N.png, with N.png and N_depth.png, "
            "or with TUM's rgb.txt and depth.txt"
        )
    return frames, count - 2 * len(frames)


def find_poses(folder: Path) -> Path | None:
    return next((folder / name for name in _POSE_FILES if (folder / name).is_file()), None)


def with_poses(frames: list[RgbdFrame], path: Path) -> list[RgbdFrame]:
    """The frames that a file has poses for: one on each line, or by stamp if both have stamps."""
    given, stamps = read_poses(path)
    if stamps is None or frames[0].stamp is None:
        if len(given) != len(frames):
            raise flow.InputError(
                f"{path}: there are {len(given)} poses for {len(frames)} frames\n"
                "  give one line for each frame"
            )
        return [frame._replace(pose=pose) for frame, pose in zip(frames, given, strict=True)]
    poses = sorted(zip(stamps, given, strict=True), key=lambda entry: entry[0])
    posed = [frame._replace(pose=_pose_at(poses, frame.stamp or 0.0)) for frame in frames]
    if not any(frame.pose for frame in posed):
        raise flow.InputError(
            f"{path}: no frame is stamped between {poses[0][0]:.3f} and {poses[-1][0]:.3f}"
        )
    return [frame for frame in posed if frame.pose]


def _pose_at(poses: list[tuple[float, Pose3]], stamp: float) -> Pose3 | None:
    after = bisect_left(poses, stamp, key=lambda entry: entry[0])
    near = poses[max(after - 1, 0) : after + 1]
    (begin, first), (end, last) = near[0], near[-1]
    if 0 < end - begin <= _LONGEST_POSE_GAP:
        return first.interpolate(last, (stamp - begin) / (end - begin))
    return next((pose for time, pose in near if abs(time - stamp) <= _PAIRED_WITHIN), None)


def _colour_and_depth(folder: Path) -> tuple[list[Path], list[Path]]:
    files = list_pictures(folder)
    inner = {path.name.lower(): path for path in sorted(folder.iterdir()) if path.is_dir()}
    colour = next((inner[name] for name in _COLOUR_FOLDERS if name in inner), None)
    depth = next((inner[name] for name in _DEPTH_FOLDERS if name in inner), None)
    if colour and depth:
        return list_pictures(colour), list_pictures(depth)
    return (
        [path for path in files if "depth" not in path.stem.lower()],
        [path for path in files if "depth" in path.stem.lower()],
    )


def _pair(colours: list[Path], depths: list[Path]) -> list[RgbdFrame]:
    colour_stamps, depth_stamps = stamps_in_names(colours), stamps_in_names(depths)
    if colour_stamps and depth_stamps:
        return _pair_by_stamp(
            list(zip(colour_stamps, colours, strict=True)),
            list(zip(depth_stamps, depths, strict=True)),
        )
    by_name = {_KIND.sub("", path.stem): path for path in depths}
    partners = [(path, by_name.pop(_KIND.sub("", path.stem), None)) for path in colours]
    return [RgbdFrame(None, colour, depth) for colour, depth in partners if depth]


def _pair_by_stamp(colours: _Stamped, depths: _Stamped) -> list[RgbdFrame]:
    """The nearest pairs first, and no picture twice. A frame has the stamp of its depth."""
    candidates = []
    for stamp, colour in colours:
        after = bisect_left(depths, stamp, key=lambda entry: entry[0])
        for time, depth in depths[max(after - 1, 0) : after + 1]:
            if abs(time - stamp) <= _PAIRED_WITHIN:
                candidates.append((abs(time - stamp), RgbdFrame(time, colour, depth)))
    frames, used = [], set[Path]()
    for _, frame in sorted(candidates):
        if frame.colour not in used and frame.depth not in used:
            used |= {frame.colour, frame.depth}
            frames.append(frame)
    return sorted(frames)


def _listed(index: Path) -> _Stamped:
    def refuse(fault: str) -> NoReturn:
        raise flow.InputError(f"{fault}\n  each line is: stamp file")

    entries = []
    for number, line in read_lines(index, on_damage=refuse):
        if not (text := line.partition("#")[0].strip()):
            continue
        if not (found := re.fullmatch(r"(\d{1,12}(?:\.\d*)?)[\s,]+([^\0]{1,255})", text)):
            refuse(f"{index}:{number}: {text[:40]!r} is not a stamp and a file's name")
        path = index.parent / found[2].replace("\\", "/")
        if not path.is_file():
            refuse(f"{index}:{number}: there is no file {found[2]}")
        entries.append((float(found[1]), path))
    return sorted(entries)
