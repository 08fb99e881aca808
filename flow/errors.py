"""How Flow says that a user's input is wrong: where, what, and what to do."""

import difflib
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple


class InputError(ValueError):
    """A file or value that a user gave cannot be used.

    The text names the file, the line and the cause. It is shown without a traceback, and from
    `start()` it refuses the run with status 2.
    """


class Place(NamedTuple):
    """Where a value was written."""

    source: str
    line: int = 0
    folder: str = ""  # what a relative path in the value is relative to

    def __str__(self) -> str:
        name = short_path(self.source)
        return f"{name}:{self.line}" if self.line else name


class Problem(NamedTuple):
    place: Place
    cause: str
    fix: str = ""

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}" + (f"\n  {self.fix}" if self.fix else "")


class ProblemsError(InputError):
    """Everything that is wrong with an input, reported at once."""

    def __init__(self, *problems: Problem) -> None:
        self.problems = sorted(set(problems))
        super().__init__("\n".join(map(str, self.problems)))


class Problems(list[Problem]):
    """Gives up at a hundred, since each suggestion takes a search of the whole graph."""

    MOST = 100

    def append(self, problem: Problem) -> None:
        if problem in self:
            return
        if len(self) >= self.MOST:
            raise ProblemsError(*self, Problem(problem.place, "there are more: mend these first"))
        super().append(problem)


def short_path(path: str | Path) -> str:
    """A path as the user would type it from the current folder."""
    try:
        return str(Path(path).relative_to(Path.cwd()))
    except (ValueError, OSError):
        return str(path)


def not_in_a_run(name: str) -> RuntimeError:
    return RuntimeError(f"{name} is not part of a run: test a component with flow.testing.Harness")


def summary_of(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}".removesuffix(": ")


def closest(name: str, known: Iterable[str]) -> str | None:
    """The known name that was probably meant, if any is like it."""
    by_lower_case = {candidate.lower(): candidate for candidate in sorted(known)}
    close = difflib.get_close_matches(name.lower(), by_lower_case, n=1)
    return by_lower_case[close[0]] if close else None


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """The fix for a misspelt name, or nothing if no known one is like it."""
    meant = closest(name, known)
    return "" if meant is None else f"did you mean {meant}?"


def nearest(name: str, known: Iterable[str], kind: str = "choices") -> str:
    """The fix for a misspelt name: the closest known one, or else the list."""
    names = sorted(known)
    if not names:
        return f"there are no {kind}"
    listed = f"{kind}: {', '.join(names[:20])}" + (", ..." if len(names) > 20 else "")
    return did_you_mean(name, names) or listed
