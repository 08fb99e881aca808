"""How numbers, truth values and paths are spelt."""

import os
import re
from pathlib import Path
from typing import Any

from flow.yaml.tree import Mapping, Sequence, Value

BOOLEANS = dict.fromkeys(("true", "yes", "y", "on", "1"), True) | dict.fromkeys(
    ("false", "no", "n", "off", "0"), False
)


def resolve_path(text: str, folder: str) -> str:
    """By its spelling alone, so that a replay gets the same answer on another machine."""
    return os.path.normpath(Path(folder, os.path.expanduser(text.replace("\\", "/"))))


def parse_number(text: str) -> float | None:
    text = re.sub(r"^([-+]?)\.(?=inf|nan)", r"\1", text.strip().lower().replace("\u2212", "-"))
    try:
        if re.fullmatch(r"[-+]?(0[xob][\da-f]{1,16}|\d{1,19})", text):
            return int(text, 0 if re.search("[xob]", text) else 10)
        return float(text)
    except ValueError:
        return None


def fix_for_number(text: str) -> str:
    if re.fullmatch(r"-?\d+,\d+", text):
        return "use a point for decimals"
    if named := re.fullmatch(r"(?:\$\(?|\{\{) *(\w+) *(?:\)|\}\})?", text):
        return f'a parameter of the graph is written "${{{named[1]}}}"'
    return ""


def guess(value: Value) -> Any:
    """The YAML 1.2 core schema, for values with no declared type."""
    if isinstance(value, Sequence):
        return [guess(item) for item in value.items]
    if isinstance(value, Mapping):
        return {key: guess(item) for key, item in value.entries.items()}
    if value.is_null:
        return None
    if value.quoted:
        return value.text
    if value.text.lower() in ("true", "false"):
        return value.text.lower() == "true"
    number = parse_number(value.text) if re.match(r"[-+]?[.\d]", value.text) else None
    return value.text if number is None else number
