"""What a misspelt name in a file may have meant."""

import difflib
from collections.abc import Iterable
from itertools import islice

_LIKENESS = 0.65  # two swapped letters of three, as in xzy for xyz, are just near enough
# Limits that keep the message short, and the search quick, whatever the file holds.
_MOST_COMPARED, _MOST_LISTED, _LONGEST_NAME, _LONGEST_LIST = 1000, 20, 100, 500


def suggest(name: str, known: Iterable[str], otherwise: str = "") -> str:
    """The fix for an error: the nearest name, or else `otherwise`, or else a list of the names."""
    names = [other[:_LONGEST_NAME] for other in islice(known, _MOST_COMPARED)]
    spellings = {other.lower(): other for other in names}
    if close := difflib.get_close_matches(name[:_LONGEST_NAME].lower(), spellings, 1, _LIKENESS):
        return f"did you mean {spellings[close[0]]}?"
    return otherwise or f"choices: {', '.join(names[:_MOST_LISTED])[:_LONGEST_LIST] or 'none'}"
