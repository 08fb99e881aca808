"""Lisp's nested brackets, as PDDL writes them, with the file and line of every part."""

import re
from dataclasses import dataclass, field

import flow

_DEEPEST = 100
# A variable needs no space before it: competition files have the likes of (aircraft?a).
_TOKEN = re.compile(r"[()]|-(?=[^\W\d])|\??[^\s()?]+|\?")


@dataclass(slots=True)
class Expression:
    """A word, in lower case, or a bracket with its `parts`."""

    source: str
    line: int
    word: str = ""
    parts: list["Expression"] = field(default_factory=list)

    @property
    def head(self) -> str:
        """The word with which a bracket begins, if it does."""
        return self.parts[0].word if self.parts else ""

    def __str__(self) -> str:
        """Enough of it to be recognised in a message."""
        has_more = len(self.parts) > (1 if self.head else 0)
        return self.word[:60] or f"({self.head[:60]}{' ...' if has_more else ''})"

    def error(self, cause: str, fix: str = "") -> flow.InputError:
        place = f"{self.source}:{self.line}" if self.line else self.source
        return flow.InputError(f"{place}: {cause}\n  {fix}" if fix else f"{place}: {cause}")


def decode(data: bytes, source: str) -> str:
    try:
        return flow.decode_text(data, source)
    except flow.InputError:
        # Comments name their authors in all sorts of code pages.
        return flow.decode_text(re.sub(rb";[^\r\n]*", b"", data), source)


def parse(text: str, source: str, numbered: bool = True) -> list[Expression]:
    """Everything at the top level. `;` begins a comment. Errors give lines if `numbered`."""
    stack = [Expression(source, 0)]
    for index, content in enumerate(text.lower().split("\n"), 1):
        line = index if numbered else 0
        for token in _TOKEN.findall(content.partition(";")[0]):
            if not token.isprintable():
                raise Expression(source, line).error(
                    f"{token[:20]!a} holds an unprintable character", "save the file as plain text"
                )
            if token == "(":
                stack[-1].parts.append(bracket := Expression(source, line))
                stack.append(bracket)
                if len(stack) > _DEEPEST:
                    raise bracket.error(f"brackets are nested more than {_DEEPEST} deep")
            elif token != ")":
                stack[-1].parts.append(Expression(source, line, token))
            elif len(stack) > 1:
                stack.pop()
            else:
                raise Expression(source, line).error(
                    "this ) closes nothing", "look for a ) too many, here or above"
                )
    if len(stack) > 1:
        culprit = _unclosed_section(stack[1]) or stack[-1]
        raise culprit.error(f"{culprit} is never closed", "add the ) that it or a part of it lacks")
    return stack[0].parts


def _unclosed_section(outermost: Expression) -> Expression | None:
    """A section that holds another has lost a bracket, though the count only shows at the end."""

    def holds_section(expression: Expression) -> bool:
        return any(part.head.startswith(":") or holds_section(part) for part in expression.parts)

    return next((section for section in outermost.parts if holds_section(section)), None)
