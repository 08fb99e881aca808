"""A node's `self.log`: a standard logger whose lines go to its node, to be shown and kept."""

import logging
import sys
from collections.abc import Callable
from typing import Any

from flow.text import printable


def line_of(stamp: float, node: str, level: int, text: str) -> dict[str, object]:
    """As a log keeps it."""
    name = logging.getLevelName(level).lower()
    return {"stamp": stamp, "node": node, "level": name, "text": printable(text)}


class NodeLog(logging.LoggerAdapter):  # type: ignore[type-arg]
    def __init__(self, note: Callable[[int, str], None]) -> None:
        super().__init__(logging.getLogger("flow.node"))
        self._note = note

    def log(self, level: int, msg: object, *args: object, **options: Any) -> None:
        if level >= logging.INFO or self.isEnabledFor(level):
            error = options.get("exc_info")
            if error and not isinstance(error, tuple):
                error = error if isinstance(error, BaseException) else sys.exception()
                error = error and (type(error), error, error.__traceback__)
            record = logging.LogRecord("", level, "", 0, msg, args, error or None)
            try:
                text = logging.Formatter().format(record)
            except (TypeError, ValueError, KeyError):  # a faulty format must not stop a robot
                text = f"{msg} {args}"
            self._note(level, text)
