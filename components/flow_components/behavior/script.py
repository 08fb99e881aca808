"""Format 4's scripting language: numbers, text, entries, operators and assignments.

A script has no calls and no loops, and can reach nothing but the blackboard.
"""

import math
import operator
import re
from collections.abc import Callable
from typing import Any

from flow_components.behavior.blackboard import Blackboard, Entry
from flow_components.behavior.ports import TreeError
from flow_components.behavior.values import number, text, truth, whole

Expression = Callable[[], Any]

_MOST_TOKENS = 2000
_MOST_DEPTH = 50
_LONGEST_TEXT = 65536
_SAME_NUMBER = 1.2e-7  # about the precision of a 32-bit float

_TOKEN = re.compile(
    r"""0[xX][0-9a-fA-F]+ | \d+(?:\.(?!\.)\d*)?(?:[eE][-+]?\d+)? | @?[^\W\d]\w* | '[^']*' | "[^"]*"
    | \.\. | && | \|\| | [-+*/:=!<>]= | \S""",
    re.VERBOSE,
)
_NAME = re.compile(r"(?!(?:true|false)$)@?[^\W\d]\w*")


def are_equal(left: object, right: object) -> bool:
    """Text equals the number or truth that it spells, since a file gives all values as text."""
    if isinstance(left, str) and isinstance(right, str):
        return left == right
    convert = truth if isinstance(left, bool) or isinstance(right, bool) else number
    try:
        return math.isclose(convert(left), convert(right), rel_tol=0, abs_tol=_SAME_NUMBER)
    except ValueError:
        return left is right or (isinstance(left, tuple) and left == right)


def _ordering(compare: Callable[[Any, Any], bool]) -> Callable[[Any, Any], bool]:
    def ordered(left: object, right: object) -> bool:
        if isinstance(left, str) and isinstance(right, str):
            return compare(left, right)
        return compare(number(left), number(right))

    return ordered


def _join(left: object, right: object) -> str:
    if len(joined := text(left) + text(right)) > _LONGEST_TEXT:
        raise ValueError(f"the text grew beyond {_LONGEST_TEXT} characters")
    return joined


def _add(left: object, right: object) -> object:
    both_text = isinstance(left, str) and isinstance(right, str)
    return _join(left, right) if both_text else number(left) + number(right)


_COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "==": are_equal,
    "!=": lambda left, right: not are_equal(left, right),
    "<": _ordering(operator.lt),
    "<=": _ordering(operator.le),
    ">": _ordering(operator.gt),
    ">=": _ordering(operator.ge),
}
_ARITHMETIC: dict[str, Callable[[Any, Any], object]] = {
    "..": _join,
    "+": _add,
    "-": lambda left, right: number(left) - number(right),
    "*": lambda left, right: number(left) * number(right),
    "/": lambda left, right: number(left) / number(right),
    "|": lambda left, right: whole(left) | whole(right),
    "^": lambda left, right: whole(left) ^ whole(right),
    "&": lambda left, right: whole(left) & whole(right),
}
_PREFIXES: dict[str, Callable[[Any], object]] = {
    "-": lambda value: -number(value),
    "+": number,
    "!": lambda value: not truth(value),
    "~": lambda value: ~whole(value),
}
_ASSIGNMENTS = (":=", "=", "+=", "-=", "*=", "/=")
_LOOSEST_FIRST = ("||", "&&", " ".join(_COMPARISONS), "| ^", "&", "..", "+ -", "* /")
_BINDING = {sign: level for level, signs in enumerate(_LOOSEST_FIRST) for sign in signs.split()}


class Script:
    """Raises `ValueError` if the code cannot be read."""

    def __init__(self, code: str, blackboard: Blackboard, place: str) -> None:
        self._statements = _Parser(code, blackboard).statements()
        self._title = f'{place}: the script "{" ".join(code.split())[:60]}"'

    def run(self, convert: Callable[[Any], Any] = lambda value: value) -> Any:
        """The value of its last statement."""
        try:
            return convert([statement() for statement in self._statements][-1])
        except (ValueError, ZeroDivisionError) as error:
            raise TreeError(f"{self._title} cannot go on: {error}") from None

    def holds(self) -> bool:
        return bool(self.run(truth))


class _Parser:
    """Precedence climbing, which makes a closure of each expression."""

    def __init__(self, code: str, blackboard: Blackboard) -> None:
        self._tokens = ["", "", *_TOKEN.findall(code)[::-1]]  # the next is last
        self._blackboard = blackboard
        if len(self._tokens) > _MOST_TOKENS:
            raise ValueError(f"it has more than {_MOST_TOKENS} words and signs")

    def statements(self) -> list[Expression]:
        statements = [self._expression(0)]
        while self._tokens[-1]:
            self._expect(";")
            if self._tokens[-1] not in ("", ";"):
                statements.append(self._expression(0))
        return statements

    def _expression(self, depth: int) -> Expression:
        if _NAME.fullmatch(self._tokens[-1]) and self._tokens[-2] in _ASSIGNMENTS:
            entry, sign = self._blackboard.entry(self._tokens.pop()), self._tokens.pop()
            value = self._expression(_deeper(depth))
            return _assignment(entry.mention(needed=sign != ":="), sign, value)
        condition = self._operation(0, depth)
        if self._tokens[-1] != "?":
            return condition
        self._tokens.pop()
        if_true = self._expression(_deeper(depth))
        self._expect(":")
        if_false = self._expression(_deeper(depth))
        return lambda: if_true() if truth(condition()) else if_false()

    def _operation(self, loosest: int, depth: int) -> Expression:
        left = self._operand(depth)
        while (level := _BINDING.get(self._tokens[-1], -1)) >= loosest:
            steps = []
            while _BINDING.get(self._tokens[-1]) == level:
                steps.append((self._tokens.pop(), self._operation(level + 1, _deeper(depth))))
            left = _chain(left, steps)
            depth = _deeper(depth)
        return left

    def _operand(self, depth: int) -> Expression:
        token = self._tokens.pop()
        if token == "(":
            inner = self._expression(_deeper(depth))
            self._expect(")")
            return inner
        if token in _PREFIXES:
            operand = self._operand(_deeper(depth))
            return lambda: _PREFIXES[token](operand())
        if _NAME.fullmatch(token):
            entry = self._blackboard.entry(token).mention(needed=True)
            return lambda: _value_of(entry)
        constant = _literal(token)
        return lambda: constant

    def _expect(self, sign: str) -> None:
        if (token := self._tokens.pop()) != sign:
            raise ValueError(f"expected {sign} and found {token[:40] or 'the end'}")


def _deeper(depth: int) -> int:
    if depth >= _MOST_DEPTH:
        raise ValueError(f"it is nested more than {_MOST_DEPTH} deep")
    return depth + 1


def _literal(token: str) -> object:
    if token in ("true", "false"):
        return token == "true"
    if len(token) > 1 and token[0] in "'\"":
        return token[1:-1]
    if token[:1].isdigit():
        return number(int(token, 16) if token[1:2] in ("x", "X") else token)
    raise ValueError(f"expected a value and found {token or 'the end'}")


def _value_of(entry: Entry) -> Any:
    if entry.value is None:
        raise ValueError(f"nothing has set {entry.key}")
    return entry.value


def _assignment(entry: Entry, sign: str, expression: Expression) -> Expression:
    def assign() -> object:
        if sign == "=" and entry.value is None:
            raise ValueError(f"{entry.key} does not exist yet, and only := creates an entry")
        value = expression()
        if sign[0] in _ARITHMETIC:
            value = _ARITHMETIC[sign[0]](_value_of(entry), value)
        entry.value = value
        return value

    return assign


def _chain(first: Expression, steps: list[tuple[str, Expression]]) -> Expression:
    """Operators that bind equally, from left to right. `a < b < c` is as in mathematics."""
    if steps[0][0] in ("&&", "||"):
        combine = all if steps[0][0] == "&&" else any
        operands = [first, *(operand for _, operand in steps)]
        return lambda: combine(truth(operand()) for operand in operands)

    def evaluate() -> object:
        left = first()
        for sign, operand in steps:
            right = operand()
            if sign in _COMPARISONS and not _COMPARISONS[sign](left, right):
                return False
            left = right if sign in _COMPARISONS else _ARITHMETIC[sign](left, right)
        return True if steps[0][0] in _COMPARISONS else left

    return evaluate
