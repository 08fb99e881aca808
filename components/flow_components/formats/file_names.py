"""Names for the files of several nodes of one kind, which share the run's folder."""

from typing import Annotated

import flow

Tag = Annotated[str, flow.Bounds(pattern=r"^[\w-]{0,64}\Z")]
"""Text that is safe in a file's name."""


def tagged(file: str, tag: str) -> str:
    """`map.yaml` with the tag `blue` is `map-blue.yaml`."""
    return file.replace(".", f"-{tag}.", 1) if tag else file
