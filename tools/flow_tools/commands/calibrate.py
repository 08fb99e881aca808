"""`flow calibrate`: find a camera's calibration from pictures of a chessboard."""

import json
import re
from pathlib import Path
from typing import Annotated

import typer

from flow_tools import terminal

_MOST_VIEWS = 60  # the solver's time grows with their cube, and more add little
_POOR_ERROR = 1.0  # pixels
_POOR_COVERAGE = 0.5


def calibrate(
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="Ten or more pictures of a flat chessboard.")
    ],
    corners: Annotated[
        str, typer.Option(metavar="9x6", help="The inner corners, where four squares meet.")
    ] = "9x6",
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="FILE", help="Where to write ROS's YAML.")
    ] = Path("camera.yaml"),
) -> None:
    """Calibrate a camera from pictures of a chessboard, and print the result as JSON."""
    import flow
    from flow_components.formats.calibration import write_calibration
    from flow_components.formats.picture_folders import list_pictures
    from flow_components.formats.pictures import read_picture, refuse_other_size
    from flow_components.messages import Image
    from flow_components.vision import chessboard, grey_of
    from flow_components.vision.opencv import opencv

    given = re.fullmatch(r"(\d{1,2})\s*[x\u00d7,]\s*(\d{1,2})", corners.strip().lower())
    if not given or min(shape := (int(given[1]), int(given[2]))) < 3:
        raise flow.InputError(f"--corners is like 9x6, with 3 or more each way, not {corners!r}")
    if out.exists():
        raise flow.InputError(f"{out}: this exists already\n  remove it, or give another --out")
    opencv()

    views, size = {}, None
    for path in list_pictures(folder):
        try:
            grey = grey_of(Image(stamp=0.0, pixels=read_picture(path)))
            refuse_other_size(path, grey.shape, size)
        except flow.InputError as error:
            terminal.say(f"{str(error).splitlines()[0]}; it is left out")
            continue
        if (found := chessboard.find_chessboard(grey, shape)) is None:
            terminal.say(f"{path}: no whole board is in it")
        else:
            views[path], size = found, (grey.shape[1], grey.shape[0])
    used = list(views)[:: len(views) // (_MOST_VIEWS + 1) + 1]
    try:
        fit = chessboard.calibrate([views[path] for path in used], shape, *(size or (0, 0)))
    except flow.InputError as error:
        raise flow.InputError(f"{folder}: {error}") from None
    try:
        write_calibration(out, fit.calibration)
    except OSError as error:
        raise flow.InputError(f"{out}: cannot be written: {error.strerror}") from None

    for path, pixels in zip(used, fit.view_errors, strict=True):
        if pixels > _POOR_ERROR:
            terminal.say(f"{path}: it is {pixels:.1f} pixels off: remove it if it is blurred")
    if fit.coverage < _POOR_COVERAGE:
        terminal.say(
            f"the boards span {fit.coverage:.0%} of the picture: add some near its corners"
        )
    figures = {"views": len(used), "error": fit.error, "coverage": fit.coverage}
    print(json.dumps(figures | fit.calibration._asdict()))
