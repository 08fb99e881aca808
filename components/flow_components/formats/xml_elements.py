"""XML as elements that know their lines, read as leniently as BehaviorTree.CPP reads it."""

import re
from dataclasses import dataclass, field
from pathlib import PurePath
from xml.parsers import expat

import flow

MOST_BYTES = 2 * 2**20
MOST_DEPTH = 100

_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["']([\w.-]{1,30})["']""")
_CODE_PAGE = re.compile(r"iso-?8859-\d+|latin-?\d|(windows-|cp)\d+|gbk|gb2312|shift.jis|euc-\w+")
_MARKUP = re.compile(
    r"""(?P<unread> <!--.*?(?:-->|\Z) | <\?.*?(?:\?>|\Z) )
    | <[\w:.-]++ (?: \s++ [\w:.-]++ \s*+=\s*+ (?:"[^"]*+"|'[^']*+') )++""",
    re.VERBOSE | re.DOTALL,
)
_BARE_AMPERSAND = re.compile(r"&(?!#?\w+;)")


@dataclass(eq=False)
class Element:
    tag: str
    attributes: dict[str, str]
    source: str
    line: int
    children: list["Element"] = field(default_factory=list)

    @property
    def place(self) -> str:
        return f"{self.source}:{self.line}"

    @property
    def short_place(self) -> str:
        """Without the folder, for messages, which must be the same wherever the file lies."""
        return f"{PurePath(self.source).name}:{self.line}"


def parse_xml(data: bytes, source: str, kind: str = "tree", root: str = "root") -> Element:
    """The root element. Raises `flow.InputError`. No entity is ever defined or fetched.

    Errors call the file a `kind` file, which should hold one element called `root`.
    """
    if len(data) > MOST_BYTES:
        raise flow.InputError(f"{source}: a {kind} file may hold at most {MOST_BYTES >> 20} MiB")
    parser = expat.ParserCreate()
    open_elements = [Element("", {}, source, 0)]

    def refuse(cause: str) -> flow.InputError:
        return flow.InputError(f"{source}:{parser.CurrentLineNumber}: {cause}")

    def enter(tag: str, attributes: dict[str, str]) -> None:
        if len(open_elements) > MOST_DEPTH:
            raise refuse(f"elements are nested more than {MOST_DEPTH} deep")
        element = Element(tag, attributes, source, parser.CurrentLineNumber)
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def enter_doctype(name: str, system: str | None, public: str | None, inner: bool) -> None:
        if system or inner:
            raise refuse(f"a {kind} may not define entities or name a DTD\n  remove the DOCTYPE")

    parser.StartElementHandler = enter
    parser.EndElementHandler = lambda tag: open_elements.pop()
    parser.StartDoctypeDeclHandler = enter_doctype
    try:
        parser.Parse(_MARKUP.sub(_made_strict, _decode(data, source)), True)
    except expat.ExpatError as error:
        last = open_elements[-1]
        fix = f"<{last.tag}> of line {last.line} is open here" if last.tag else ""
        if re.search("=\\s*[\u2018-\u201f]", _decode(data, source)):
            fix = "a value stands in curly quotes: make them straight"
        raise flow.InputError(
            f"{source}:{error.lineno}: this is not well-formed XML: {expat.ErrorString(error.code)}"
            f"\n  {fix or f'a {kind} file holds one <{root}> element'}"
        ) from None
    return open_elements[0].children[0]


def _decode(data: bytes, source: str) -> str:
    declared = _DECLARED_ENCODING.match(data)
    if declared and _CODE_PAGE.fullmatch(encoding := declared[1].decode().lower()):
        try:
            data = data.decode(encoding).encode()
        except (LookupError, UnicodeDecodeError):
            raise flow.InputError(
                f"{source}:1: it cannot be read as {encoding}\n  save the file as UTF-8"
            ) from None
    return flow.decode_text(data, source)


def _made_strict(markup: re.Match[str]) -> str:
    """People write `a < b && c` in attributes and `--` in comments, which strict XML forbids."""
    if markup["unread"] and markup[0].endswith(("-->", "?>")):
        return "\n" * markup[0].count("\n")
    return "<" + _BARE_AMPERSAND.sub("&amp;", markup[0][1:]).replace("<", "&lt;")
