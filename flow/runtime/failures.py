"""How an exception in a node is shown to its author."""

import traceback
from pathlib import Path

from flow.errors import InputError, short_path
from flow.message import Message

_OWN_CODE = str(Path(__file__).parents[1]) + "/"


def is_own_code(filename: str) -> bool:
    return filename.startswith(_OWN_CODE)


def only_cause(error: BaseException) -> BaseException:
    """Look through the groups in which trio's nurseries wrap a single exception."""
    while isinstance(error, BaseExceptionGroup) and len(error.exceptions) == 1:
        error = error.exceptions[0]
    return error


def bad_input_in(error: BaseException) -> str | None:
    """The message, if the fault lies with a user's file and not with the node's code."""
    if isinstance(error, InputError):
        return str(error)
    frames = traceback.extract_tb(error.__traceback__)
    if isinstance(error, OSError) and any(
        f.name == "fetch" and is_own_code(f.filename) for f in frames
    ):
        return f"{short_path(error.filename or '')}: cannot be read: {error.strerror}"
    return None


def traceback_of(error: BaseException, given: tuple[object, ...] = ()) -> str:
    """Without the runtime's frames, unless there are no others."""
    report = traceback.TracebackException.from_exception(error)
    if theirs := [frame for frame in report.stack if not is_own_code(frame.filename)]:
        report.stack[:] = theirs
    context = [f"while handling {m!r:.300}\n" for m in given if isinstance(m, Message)]
    return "".join([*context, *report.format()]).rstrip()
