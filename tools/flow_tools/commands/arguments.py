"""Read what was typed for arguments that several commands take."""

import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from flow.graph.recipe import Recipe


def recipe_from(graph: str, settings: list[str] | None) -> "Recipe":
    from flow.graph.recipe import recipe_for, settings_from_arguments

    return recipe_for(graph, settings_from_arguments(settings or []))


def size_from_words(text: str) -> int:
    """Such as `500M` or `2 GB`."""
    match = re.fullmatch(r"(\d+\.?\d*)\s*([kmgt])(i?)b?", text.strip().lower())
    if match is None:
        from flow import InputError

        raise InputError(f"{text} is not a size\n  write it with its unit, as in 500M or 2G")
    return int(float(match[1]) * (1024 if match[3] else 1000) ** ("kmgt".index(match[2]) + 1))


def split_moment(text: str, form: str) -> tuple[str, float]:
    from flow import InputError

    name, at, time = text.rpartition("@")
    try:
        if at and name:
            return name, float(time.removesuffix("s"))
    except ValueError:
        pass
    raise InputError(f"{text}: write it as {form}, with the seconds since the run began")
