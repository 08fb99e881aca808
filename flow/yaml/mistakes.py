"""Say what the writer of invalid YAML probably did, and how to mend it."""

import re
from typing import Any

from flow.errors import Place, Problem
from flow.yaml.tree import at_line

_NO_BREAK_SPACE = ("there is a no-break space here, as web pages have", "type a plain space")
_CURLY = "\u2018\u2019\u201c\u201d\u201e"
_CURLY_QUOTES = ("there are curly quotes here, as word processors type", 'type plain ones: "')
BACKSLASH_FIX = "between double quotes, \\ begins an escape: write a path with /"


def word_processor_mistake(plain: str, place: Place) -> Problem | None:
    """In an unquoted scalar, where the parser takes such characters for part of the text."""
    if re.search("^\xa0|:\xa0", plain):
        return Problem(place, *_NO_BREAK_SPACE)
    if re.fullmatch(f"[{_CURLY}][^{_CURLY}]*[{_CURLY}]", plain):
        return Problem(place, *_CURLY_QUOTES)
    return None


def explain(error: Any, text: str, origin: Place) -> Problem:
    """`error` is what the parser raised for `text`."""
    mark = getattr(error, "problem_mark", None)
    if mark is None:
        index = text.count("\n", 0, getattr(error, "position", 0))
        return Problem(at_line(origin, index), "this is not text: it holds a control character")
    line = text.split("\n")[mark.line] if mark.line <= text.count("\n") else ""
    place = at_line(origin, mark.line)
    if re.match(r" *\t", line):
        return Problem(place, "this line is indented with a tab", "YAML needs spaces, not tabs")
    if "\xa0" in line:
        return Problem(place, *_NO_BREAK_SPACE)
    if re.search(rf"[:,\[{{-]\s*[{_CURLY}]", line):
        return Problem(place, *_CURLY_QUOTES)
    if text.startswith("{\\rtf"):
        return Problem(at_line(origin, 0), "this is rich text (RTF)", "save it as plain text")
    cause = f"this is not valid YAML: {error.problem}"
    if line.lstrip().startswith("```"):
        return Problem(place, cause, "remove the lines of ```, which belong to Markdown")
    if "escape" in str(error.problem):
        return Problem(place, cause, BACKSLASH_FIX)
    if "mapping values are not allowed" in str(error.problem):
        return _explain_colon(text.split("\n")[: mark.line + 1], cause, origin)
    if re.search(r"[\[{].*(?<![\"'])\$\{", line):
        return Problem(place, cause, 'inside [...] or {...}, put quotes round "${name}"')
    if error.context and error.context_mark and error.context_mark.line != mark.line:
        begun = error.context_mark.line + 1
        if "<block end>" in str(error.problem):
            fix = f"indent it like the lines from {begun} on, with a - on all of them or on none"
            return Problem(place, cause, fix)
        return Problem(place, cause, f"{error.context} on line {begun}")
    return Problem(place, cause)


def _explain_colon(lines: list[str], cause: str, origin: Place) -> Problem:
    """The parser has met `key: ` inside a value, on the last of these lines."""
    last = len(lines) - 1
    if re.search(r"\.py:\s", lines[last]):
        return Problem(at_line(origin, last), cause, "write ./file.py:Class with no space")
    if re.search(r":\s.*:(\s|$)", lines[last]):
        return Problem(at_line(origin, last), cause, "put quotes round a value that holds a colon")
    above = [i for i in range(last) if lines[i].strip() and not lines[i].lstrip().startswith("#")]
    if above and re.match(r"\s*[\w-]+:\S", lines[above[-1]]):
        return Problem(at_line(origin, above[-1]), cause, "put a space after the first colon")
    fix = "is this line indented too far, or does the one above lack its colon?"
    return Problem(at_line(origin, last), cause, fix)
