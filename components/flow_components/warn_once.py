"""Warnings about input that may be wrong in the same way at every message."""

from collections.abc import Callable


def once_each(warn: Callable[[str], object]) -> Callable[[str], None]:
    """Like `warn`, but a text that it has already given is dropped."""
    given: set[str] = set()

    def warn_once(text: str) -> None:
        if text not in given:
            given.add(text)
            warn(text)

    return warn_once
