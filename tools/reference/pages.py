"""The reference of components, graphs and messages, as Markdown."""

import inspect
import re
from collections.abc import Iterable

from flow.graph import registry
from flow_tools.attribute_docs import attribute_docs
from flow_tools.catalogue import Description, Row, area_of, description_of
from reference import contents

_NOTICE = "<!-- `make reference` writes this page from the code. -->"
_INTRODUCTION = """\
`flow components NAME` prints the same for one component or graph. The [graphs](graphs.md) and the
[messages](messages.md) have pages of their own."""


def pages() -> dict[str, str]:
    areas: dict[str, list[Description]] = {}
    for name, cls in contents.components().items():
        areas.setdefault(area_of(cls.__module__), []).append(description_of(name))
    index, written = [_INTRODUCTION], {}
    for area, descriptions in sorted(areas.items()):
        written[f"{area}.md"] = _page(f"Components: {area}", map(_component, descriptions))
        rows = [(f"[{d.name}]({area}.md#{d.name.lower()})", d.summary) for d in descriptions]
        index += [f"## {area}", _table(("component", "does"), rows)]
    return written | {
        "README.md": _page("Reference", index),
        "graphs.md": _page("Ready graphs and subgraphs", _graphs()),
        "messages.md": _page("Messages", _messages()),
    }


def _component(description: Description) -> str:
    role = " A driver." * (description.role == "driver")
    return _entry(description.name, description.text + role, description.sections)


def _graphs() -> Iterable[str]:
    yield "`flow run NAME` runs a ready graph, and `use: NAME` puts any of these in your own."
    for name in sorted(contents.graphs(), key=lambda name: name not in registry.ready_graphs()):
        description = description_of(name)
        kind = "" if name in registry.ready_graphs() else " A subgraph."
        sections = {k: rows for k, rows in description.sections.items() if k != "Nodes"}
        yield _entry(name, f"{description.text.rstrip('.')}.{kind}", sections)


def _messages() -> Iterable[str]:
    yield "Every message also has `stamp`. Units are SI, and frames are as in ROS."
    homes = {id(thing): name for name, thing in reversed(contents.exports().items())}
    for kind in contents.messages():
        notes = attribute_docs(kind)
        rows = [Row(n, t, notes.get(n, "")) for n, t in contents.fields_of(kind) if n != "stamp"]
        text = inspect.cleandoc(kind.__doc__ or "") if _is_documented(kind) else ""
        if home := homes.get(id(kind)):
            text += f"\n\nIn `{home.rpartition('.')[0]}`."
        yield _entry(kind.__name__, text.strip(), {"Fields": rows})


def _is_documented(kind: type) -> bool:
    """A named tuple without a docstring is given its signature for one."""
    return not (kind.__doc__ or "").startswith(f"{kind.__name__}(")


def _entry(name: str, text: str, sections: dict[str, list[Row]]) -> str:
    tables = [
        _table((title.lower()[:-1], "", ""), [(f"`{n}`", _plain(f), note) for n, f, note in rows])
        for title, rows in sections.items()
        if rows
    ]
    return "\n\n".join(part for part in (f"## {name}", text, *tables) if part)


def _plain(text: str) -> str:
    return re.sub(r"([*<\\])", r"\\\1", text)


def _table(heading: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    cells = [[" ".join(cell.split()).replace("|", r"\|") for cell in row] for row in rows]
    lines = [heading, ["---"] * len(heading), *cells]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _page(title: str, parts: Iterable[str]) -> str:
    return "\n\n".join([_NOTICE, f"# {title}", *parts]) + "\n"
