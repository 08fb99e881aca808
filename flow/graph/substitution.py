"""Replace `${name}` with a graph parameter's value."""

import re
from dataclasses import dataclass, replace

from flow import limits
from flow.errors import Problem, ProblemsError, nearest
from flow.yaml.tree import Mapping, Scalar, Sequence, Value, is_null

_REFERENCE = re.compile(r"\$?\$\{([^{}]*)\}")


@dataclass(frozen=True, slots=True)
class Unset(Scalar):
    """The value of a graph parameter that is null, and that nobody has set."""

    setting: str  # what to give to --set; empty if the fault has been reported already


class Substitution:
    """Counts what it makes, since parameters that repeat each other multiply like aliases."""

    def __init__(self, problems: list[Problem]) -> None:
        self._problems = problems
        self._values = 0

    def apply(self, value: Value, parameters: dict[str, Value] | None, depth: int = 0) -> Value:
        """With no `parameters`, the value is only counted."""
        self._values += 1
        if self._values > limits.GRAPH_VALUES or depth > limits.YAML_DEPTH:
            cause = (
                f"with parameters and subgraphs expanded, the graph passes the limit of "
                f"{limits.GRAPH_VALUES} values, or of {limits.YAML_DEPTH} levels"
            )
            raise ProblemsError(*self._problems, Problem(value.place, cause))
        if isinstance(value, Sequence):
            items = [self.apply(item, parameters, depth + 1) for item in value.items]
            return replace(value, items=items)
        if isinstance(value, Mapping):
            entries = {k: self.apply(v, parameters, depth + 1) for k, v in value.entries.items()}
            return replace(value, entries=entries)
        if parameters is None or "${" not in value.text:
            return value
        if (whole := _REFERENCE.fullmatch(value.text)) and not value.text.startswith("$$"):
            return self.apply(self._look_up(whole[1], value, parameters), None, depth)
        return self._join(value, parameters)

    def _look_up(self, name: str, user: Scalar, parameters: dict[str, Value]) -> Value:
        if name not in parameters:
            cause = f"${{{name}}} is not declared under this file's params"
            self._problems.append(Problem(user.place, cause, nearest(name, parameters, "params")))
            return Unset("", False, user.place, "")
        return parameters[name]

    def _join(self, value: Scalar, parameters: dict[str, Value]) -> Value:
        text, place, position = "", value.place, 0
        for match in _REFERENCE.finditer(value.text):
            text += value.text[position : match.start()]
            position = match.end()
            if match[0].startswith("$$"):
                text += match[0][1:]
                continue
            part = self._look_up(match[1], value, parameters)
            if is_null(part):
                return part
            if not isinstance(part, Scalar):
                cause = f"{match[0]} is a list or a mapping, so it cannot be part of a text"
                self._problems.append(Problem(value.place, cause))
                return Unset("", False, value.place, "")
            if match.start() == 0:
                # "${folder}/map.yaml" is relative to wherever the folder was written.
                place = place._replace(folder=part.place.folder)
            text += part.text
            if len(text) > limits.TEXT_LENGTH:
                cause = f"this text grows past the limit of {limits.TEXT_LENGTH} characters"
                raise ProblemsError(*self._problems, Problem(value.place, cause))
        return Scalar(text + value.text[position:], value.quoted, place)
