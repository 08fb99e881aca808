"""Read a graph's files into flat nodes and wires, importing none of its code."""

import re
from dataclasses import dataclass, field, replace
from pathlib import PurePath

from flow import limits
from flow.errors import InputError, Place, Problem, ProblemsError, closest, nearest, short_path
from flow.graph import syntax
from flow.graph.model import DEFAULT_HOST, Graph, HostSpec, Mention, NodeSpec, PortName, WireSpec
from flow.graph.recipe import Recipe
from flow.graph.section import Section
from flow.graph.substitution import Substitution, Unset
from flow.yaml.parser import parse_tree, top_of
from flow.yaml.scalars import resolve_path
from flow.yaml.tree import Mapping, Scalar, Sequence, Value, is_null, show

_Written = dict[str, tuple[Place, Value]]
_ADDRESS = re.compile(r"(\[[0-9a-fA-F:.]+\]|\w[\w.-]*):(\d{1,5})")


def expand(recipe: Recipe, problems: list[Problem]) -> Graph:
    """Adds to `problems`, and raises `InputError` only for a fault that hides everything else."""
    return _Expansion(recipe, problems).run()


@dataclass
class _Boundary:
    """A subgraph as its user sees it."""

    inputs: dict[str, list[PortName]] = field(default_factory=dict)
    outputs: dict[str, list[PortName]] = field(default_factory=dict)


@dataclass(frozen=True)
class _Scope:
    """What the nodes of one file inherit from the node that uses it."""

    prefix: str = ""
    files: tuple[str, ...] = ()
    host: str | None = None
    thread: bool = False
    restart: syntax.Restart | None = None


# By name in one file. None stands for a node whose fault has been reported.
_Members = dict[str, NodeSpec | _Boundary | None]


class _Expansion:
    def __init__(self, recipe: Recipe, problems: list[Problem]) -> None:
        self._recipe = recipe
        self._problems = problems
        self._graph = Graph(recipe)
        self._substitution = Substitution(problems)
        self._trees: dict[str, Value] = {}
        self._names: list[str] = []
        self._declares_hosts = False
        self._settings: dict[str, _Written] = {}
        for setting in recipe.settings:
            owner, _, key = setting.key.rpartition(".")
            value = setting.value(problems)
            self._settings.setdefault(owner, {})[key] = (value.place, value)

    def run(self) -> Graph:
        root = self._recipe.root
        try:
            self._load(root)
        except OSError as error:
            raise InputError(f"{short_path(root)}: cannot be read: {error.strerror}") from None
        boundary = self._file(root, _Scope(), self._settings.pop("", {}), top_of(root))
        self._graph.fed.update(port for ports in boundary.inputs.values() for port in ports)
        for owner, written in self._settings.items():
            for place, _ in written.values():
                self._report(
                    place, f"there is no node {owner}", nearest(owner, self._names, "nodes")
                )
        return self._graph

    def _report(self, place: Place, cause: str, fix: str = "") -> None:
        self._problems.append(Problem(place, cause, fix))

    def _past_limit(self, place: Place, limit: int, what: str) -> ProblemsError:
        cause = f"the graph has more than the limit of {limit} {what}"
        return ProblemsError(*self._problems, Problem(place, cause))

    def _load(self, path: str) -> None:
        if path not in self._trees:
            self._trees[path] = parse_tree(self._recipe.text_of(path), top_of(path), self._problems)

    def _file(self, path: str, scope: _Scope, given: _Written, used_at: Place) -> _Boundary:
        tree = self._trees[path]
        self._refuse_newer_version(tree)
        top = Section(tree, syntax.Graph, "a graph", self._problems)
        parameters = self._parameters(top, scope, given)
        if not scope.files:
            self._graph.description = top.read("description").strip()
            self._graph.stop_within = top.read("stop_within")
            self._graph.parameters = parameters
            self._hosts(top, parameters)
        scope = replace(scope, files=(*scope.files, path))

        members: _Members = {}
        sections = {}
        for name, place, value in top.entries("nodes"):
            value = replace(self._substitution.apply(value, parameters), place=place)
            sections[name] = Section(value, syntax.Node, f"node {name}", self._problems)
            members[name] = self._node(scope.prefix + name, sections[name], scope)
        if isinstance(nodes := top.raw("nodes"), Mapping) and not nodes.entries:
            self._report(nodes.place, "a graph needs at least one node")
        for name, section in sections.items():
            for port, place, value in section.entries("inputs"):
                self._wires(self._ports(members, f"{name}.{port}", place, True), value, members)
        return self._boundary(top, members, scope, used_at)

    def _refuse_newer_version(self, tree: Value) -> None:
        value = tree.entries.get("version") if isinstance(tree, Mapping) else None
        if value is not None and not (
            isinstance(value, Scalar) and value.text == str(syntax.VERSION)
        ):
            cause = f"the file has version {show(value):.20}, and this Flow reads {syntax.VERSION}"
            raise ProblemsError(Problem(value.place, cause, "upgrade Flow, or correct the line"))

    def _parameters(self, top: Section, scope: _Scope, given: _Written) -> dict[str, Value]:
        parameters: dict[str, Value] = {}
        for name, place, default in top.entries("params"):
            value = given[name][1] if name in given else None
            if value is None or (isinstance(value, Unset) and not is_null(default)):
                value = self._substitution.apply(default, parameters)
            if is_null(value) and not isinstance(value, Unset):
                value = Unset("", False, place, scope.prefix + name)
            parameters[name] = value
        for name in given.keys() - parameters.keys():
            owner = scope.prefix.rstrip(".") or "the graph"
            fix = nearest(name, parameters, "graph parameters")
            if not scope.prefix and closest(name, parameters) is None:
                fix += f"; a node's own is set as NODE.{name}"
            self._report(given[name][0], f"{owner} has no parameter {name}", fix)
        return parameters

    def _hosts(self, top: Section, parameters: dict[str, Value]) -> None:
        for name, place, value in top.entries("hosts"):
            value = self._substitution.apply(value, parameters)
            section = Section(value, syntax.Host, f"host {name}", self._problems)
            address = section.read("address")
            match = _ADDRESS.fullmatch(address or "")
            if address is not None and not (match and 0 < int(match[2]) < 65536):
                cause = f"address must be HOST:PORT, such as 127.0.0.1:7400, not {address}"
                self._report(section.place_of("address"), cause)
            self._graph.hosts[name] = HostSpec(address, place, section.read("ssh"))
        self._declares_hosts = bool(self._graph.hosts)
        if not self._declares_hosts:
            self._graph.hosts[DEFAULT_HOST] = HostSpec(None, top.place)

    def _host(self, section: Section, scope: _Scope) -> str | None:
        host: str | None = section.read("host")
        # A subgraph's own placement gives way to its user's, and to a graph with one machine.
        if scope.host or host is None or (scope.prefix and not self._declares_hosts):
            return scope.host
        if host not in self._graph.hosts:
            fix = nearest(host, self._graph.hosts, "hosts")
            cause = f"there is no host {host}"
            self._report(
                section.place_of("host"), cause, fix if self._declares_hosts else "add it to hosts:"
            )
            return None
        return host

    def _node(self, name: str, section: Section, scope: _Scope) -> NodeSpec | _Boundary | None:
        self._names.append(name)
        if len(self._names) > limits.GRAPH_NODES:
            raise self._past_limit(section.place, limits.GRAPH_NODES, "nodes")
        thread, restart = section.read("thread"), section.read("restart")
        if isinstance(restart, str):
            restart = None if restart == "never" else syntax.Restart()
        inner = _Scope(
            f"{name}.",
            scope.files,
            self._host(section, scope),
            scope.thread if thread is None else thread,
            restart if section.raw("restart") else scope.restart,
        )
        written = {key: (place, value) for key, place, value in section.entries("params")}
        written |= self._settings.pop(name, {})
        use, raw = section.read("use"), section.raw("use")
        if use is None or raw is None:
            return None
        use = use.replace("\\", "/")
        if use.lower().endswith((".yaml", ".yml")):
            return self._subgraph(resolve_path(use, raw.place.folder), inner, written, section)
        file, _, class_name = use.rpartition(":")
        if file.lower().endswith(".py"):
            use = f"{resolve_path(file, raw.place.folder)}:{class_name}"
        elif path := self._recipe.subgraph_named(use):
            return self._subgraph(path, inner, written, section)
        host = inner.host or self._graph.first_host
        node = NodeSpec(name, use, host, section.place, raw.place, written)
        node.thread, node.restart = inner.thread, inner.restart
        node.inputs_misspelt = "inputs" in section.misspelt
        self._graph.nodes[name] = node
        return node

    def _subgraph(
        self, path: str, scope: _Scope, given: _Written, section: Section
    ) -> _Boundary | None:
        place = section.place_of("use")
        if path in scope.files:
            chain = [
                PurePath(file).name for file in (*scope.files[scope.files.index(path) :], path)
            ]
            self._report(place, f"{chain[0]} includes itself: {' -> '.join(chain)}")
            return None
        if len(scope.files) > limits.SUBGRAPH_DEPTH:
            raise self._past_limit(place, limits.SUBGRAPH_DEPTH, "levels of subgraphs")
        try:
            self._load(path)
        except OSError as error:
            self._report(place, f"{short_path(path)} cannot be read: {error.strerror}")
            return None
        except ProblemsError as error:
            self._problems += set(error.problems) - set(self._problems)
            return None
        return self._file(path, scope, given, section.place)

    def _ports(self, members: _Members, text: str, place: Place, is_input: bool) -> list[PortName]:
        """The real ports that `NODE.PORT` stands for."""
        name, _, port = text.partition(".")
        kind = "input" if is_input else "output"
        if not name or not port:
            self._report(place, f"{text} does not name an {kind}", "write it as NODE.PORT")
            return []
        if "," in port:
            self._report(place, f"{text} names several ports", f"write a list: [{text}]")
            return []
        if name not in members:
            self._report(place, f"there is no node {name}", nearest(name, members, "nodes"))
            return []
        member = members[name]
        if isinstance(member, NodeSpec):
            self._graph.mentions.append(Mention(PortName(member.name, port), is_input, place))
            return [PortName(member.name, port)]
        if member is None:
            return []
        exposed = member.inputs if is_input else member.outputs
        if port not in exposed:
            self._report(place, f"{name} has no {kind} {port}", nearest(port, exposed, f"{kind}s"))
        return exposed.get(port, [])

    def _named_ports(self, members: _Members, value: Value, is_input: bool) -> list[PortName]:
        if isinstance(value, Scalar) and not value.is_null:
            return self._ports(members, value.text, value.place, is_input)
        if not isinstance(value, Unset):
            self._report(value.place, f"a port is written NODE.PORT, not {show(value):.60}")
        return []

    def _wires(self, targets: list[PortName], value: Value, members: _Members) -> None:
        items = value.items if isinstance(value, Sequence) else [value]
        if any(not isinstance(item, Unset) or not item.setting for item in items):
            self._graph.fed.update(targets)
        for item in items:
            source: Value | None = item
            keep = max_age = None
            if isinstance(item, Mapping):
                wire = Section(item, syntax.Wire, "a wire", self._problems)
                source, keep, max_age = wire.raw("from"), wire.read("keep"), wire.read("max_age")
            for port in self._named_ports(members, source, False) if source else []:
                self._graph.wires += [WireSpec(port, t, item.place, keep, max_age) for t in targets]
            if len(self._graph.wires) > limits.GRAPH_WIRES:
                raise self._past_limit(item.place, limits.GRAPH_WIRES, "wires")

    def _boundary(self, top: Section, members: _Members, scope: _Scope, at: Place) -> _Boundary:
        boundary = _Boundary()
        for name, _, value in top.entries("inputs"):
            items = value.items if isinstance(value, Sequence) else [value]
            ports = [port for item in items for port in self._named_ports(members, item, True)]
            ports = list(dict.fromkeys(ports))
            boundary.inputs[name] = self._graph.input_aliases[scope.prefix + name] = ports
            if scope.prefix:
                self._graph.outermost |= dict.fromkeys(ports, (scope.prefix + name, at))
        for name, _, value in top.entries("outputs"):
            boundary.outputs[name] = self._named_ports(members, value, False)
            for port in boundary.outputs[name]:
                self._graph.output_aliases[scope.prefix + name] = port
        return boundary
