"""The nodes, ports and fields that a replay is told not to compare."""

from collections.abc import Sequence
from fnmatch import fnmatchcase

from flow.errors import InputError, nearest
from flow.log.recording import Recording
from flow.replay.fields import without_indices


class Ignored:
    def __init__(self, patterns: Sequence[str], recording: Recording) -> None:
        """Raises `InputError` for a pattern that can match no output, as a misspelt one cannot."""
        aliases = recording.aliases
        self._patterns = list(patterns)
        for pattern in patterns:
            named = [alias for alias in aliases if f"{pattern}.".startswith(f"{alias}.")]
            self._patterns += [aliases[alias] + pattern.removeprefix(alias) for alias in named]

            fits = any(
                _is_under(o, pattern) or any(fnmatchcase(o, h) for h in _heads(pattern))
                for o in recording.outputs
            )
            if recording.logs and not (named or fits):
                fix = nearest(pattern, recording.outputs, "outputs")
                raise InputError(f"there is no output for {pattern} to ignore\n  {fix}")

    def covers(self, name: str) -> bool:
        """`name` is `node.port` or `node.port.field`."""
        return bool(self._patterns) and any(
            _is_under(without_indices(name), p) for p in self._patterns
        )


def _heads(name: str) -> list[str]:
    parts = name.split(".")
    return [".".join(parts[:count]) for count in range(1, len(parts) + 1)]


def _is_under(name: str, pattern: str) -> bool:
    return any(fnmatchcase(head, pattern) for head in _heads(name))
