"""From a file's elements to nodes, with subtrees expanded and ports bound to the blackboard."""

import math
from collections.abc import Callable, Iterable, Mapping

import flow
from flow_components.behavior.blackboard import Blackboard
from flow_components.behavior.decorators import SubTree
from flow_components.behavior.leaves import ActionLeaf
from flow_components.behavior.node import Node
from flow_components.behavior.node_types import NODE_TYPES, RENAMED
from flow_components.behavior.ports import InputPort, TreeError, binding, key_in, ports_of
from flow_components.behavior.script import Script
from flow_components.behavior.script_nodes import CONDITIONS, Conditions
from flow_components.behavior.tickable import Leaf
from flow_components.behavior.tree import Tree
from flow_components.behavior.tree_file import Problems, TreeFile, descendants, suggest
from flow_components.behavior.values import truth
from flow_components.formats.xml_elements import MOST_BYTES, MOST_DEPTH, Element

_MOST_NODES = 10_000

_EXPLICIT_TAGS = ("Action", "Condition", "Control", "Decorator")
_NOT_PORTS = ("ID", "name", "_description", "_uid", "_fullpath")
# For each format and each tag that calls a subtree: the attribute that shares all entries.
_SHARING = {
    (3, "SubTree"): "__shared_blackboard",
    (3, "SubTreePlus"): "__autoremap",
    (4, "SubTree"): "_autoremap",
}
_ARITIES = {
    (0, 0): "no children",
    (1, 1): "one child",
    (1, math.inf): "at least one child",
    (2, 3): "2 or 3 children",
}
_NEEDS_FORMAT_4 = 'that is format 4: add BTCPP_format="4" to <root>'


def build_tree(
    file: TreeFile,
    leaves: Iterable[type[Leaf]] = (),
    component: object = None,
    is_wired: Callable[[str], bool] = lambda port: True,
) -> Tree:
    """The file's main tree. Raises `flow.InputError`, with all that is wrong with it."""
    builder = _Builder(file, leaves, Tree(Blackboard(), component), is_wired)
    for definition in file.trees.values():
        for element in descendants(definition.element):
            builder.check_name(element, definition.format)
    builder.expand(file.main, builder.tree.blackboard, (), 1)
    builder.problems.raise_any()
    return builder.tree


def _kind_of(element: Element) -> str:
    is_explicit = element.tag in _EXPLICIT_TAGS
    return element.attributes.get("ID", element.tag) if is_explicit else element.tag


class _Builder:
    def __init__(
        self,
        file: TreeFile,
        leaves: Iterable[type[Leaf]],
        tree: Tree,
        is_wired: Callable[[str], bool],
    ) -> None:
        self.tree = tree
        self.problems = Problems()
        self._file = file
        self._is_wired = is_wired
        self._nodes = self._characters = 0
        own = {leaf.__name__: leaf for leaf in leaves}
        self._types = {version: {**types, **own} for version, types in NODE_TYPES.items()}

    def check_name(self, element: Element, version: int) -> None:
        kind, types, trees = _kind_of(element), self._types[version], self._file.trees
        if (version, kind) in _SHARING:
            if (name := element.attributes.get("ID", "")) not in trees:
                fix = suggest(name, list(trees)[:500], "define it, or include the file that does")
                self.problems.add(element, f"there is no tree {name!r}", fix)
        elif kind not in types and kind not in trees:
            if version == 4 and kind in RENAMED:
                fix = f"that is format 3: use {RENAMED[kind]}"
            elif kind in self._types[4]:
                fix = _NEEDS_FORMAT_4
            else:
                fix = suggest(kind, types, "a subclass of BehaviorTree can add it as a leaf")
            self.problems.add(element, f"unknown node {kind}", fix)

    def expand(
        self, name: str, blackboard: Blackboard, callers: tuple[str, ...], depth: int
    ) -> Node:
        element, version = self._file.trees[name]
        return self._node(element.children[0], version, blackboard, (*callers, name), depth)

    def _node(
        self,
        element: Element,
        version: int,
        blackboard: Blackboard,
        callers: tuple[str, ...],
        depth: int,
    ) -> Node:
        self._keep_within_limits(element, depth)
        kind, given = _kind_of(element), element.attributes
        cls = None if (version, kind) in _SHARING else self._types[version].get(kind)
        subtree = given.get("ID", "") if (version, kind) in _SHARING else kind
        name = given.get("name") or (kind if cls else subtree)
        node = self._new_node(cls or SubTree, blackboard, name, element.short_place)
        self.tree.nodes.append(node)
        self.tree.kinds.append(kind if cls else "SubTree")
        given = {key: text for key, text in given.items() if key not in _NOT_PORTS}
        self._attach_conditions(node, element, given, version)

        is_bound = cls is not None and self._bind_ports(node, element, given, version)
        for child in element.children:
            node.children.append(self._node(child, version, blackboard, callers, depth + 1))
        if cls:
            if self._has_its_children(node, element) and is_bound:
                self._set_up(node, element)
        elif subtree in callers:
            circle = " > ".join([*callers[callers.index(subtree) :], subtree])
            self.problems.add(element, f"the tree {subtree} contains itself: {circle}")
        elif subtree in self._file.trees:
            if element.children:
                self.problems.add(element, "a SubTree has no children: its ID names them")
            inner = self._blackboard_of(subtree, element, given, version, blackboard)
            node.children = [self.expand(subtree, inner, callers, depth + 1)]
        return node

    def _new_node(
        self, cls: type[Node | Leaf], blackboard: Blackboard, name: str, place: str
    ) -> Node:
        if issubclass(cls, Leaf):
            return Node(self.tree, blackboard, name, place, cls())
        return cls(self.tree, blackboard, name, place)

    def _keep_within_limits(self, element: Element, depth: int) -> None:
        self._nodes += 1
        self._characters += sum(map(len, [*element.attributes, *element.attributes.values()]))
        for amount, most, what in (
            (self._nodes, _MOST_NODES, "nodes"),
            (depth, MOST_DEPTH, "levels"),
            (self._characters, MOST_BYTES, "characters in its attributes"),
        ):
            if amount > most:
                raise flow.InputError(
                    f"{element.place}: with its subtrees expanded, the tree has over {most} {what}"
                )

    def _attach_conditions(
        self, node: Node, element: Element, given: dict[str, str], version: int
    ) -> None:
        scripts = {}
        for name in CONDITIONS:
            if not (code := given.pop(name, "").strip()):
                continue
            if version == 3:
                self.problems.add(element, f"format 3 has no {name}", _NEEDS_FORMAT_4)
            try:
                scripts[name] = Script(code, node.blackboard, node.place)
            except ValueError as error:
                self.problems.add(element, f"the script in {name} cannot be read: {error}")
        node.conditions = Conditions(scripts) if scripts else None

    def _bind_ports(
        self, node: Node, element: Element, given: Mapping[str, str], version: int
    ) -> bool:
        kind, is_bound = _kind_of(element), True
        ports, ignored = ports_of(type(node.work)), node.work._ignored
        for name, text in given.items():
            # Groot saves a port that was left blank as an empty attribute.
            if text and name not in ports and name not in ignored:
                listed = f"its ports: {', '.join(ports) or 'none'}"
                fix = suggest(name, [*ports, *ignored, *CONDITIONS], listed)
                self.problems.add(element, f"{kind} has no port {name}", fix)
        # Inputs first, so that an entry which a node both reads and writes counts as needed.
        for name in sorted(ports, key=lambda name: not isinstance(ports[name], InputPort)):
            try:
                bound = binding(ports[name], given.get(name), node.blackboard, version)
            except ValueError as error:
                self.problems.add(element, f"{name} of {kind}: {error}")
                is_bound = False
            else:
                if bound is not None:
                    node.bindings[name] = bound
        return is_bound

    def _has_its_children(self, node: Node, element: Element) -> bool:
        fewest, most = node.arity
        if fewest <= len(node.children) <= most:
            return True
        expected = _ARITIES.get(node.arity, f"{fewest} children")
        cause = f"{_kind_of(element)} takes {expected}, and has {len(node.children)}"
        self.problems.add(element, cause)
        return False

    def _set_up(self, node: Node, element: Element) -> None:
        work = node.work
        try:
            work.setup()
        except ValueError as error:
            self.problems.add(element, f"{_kind_of(element)} {error}")
            return
        except TreeError as error:
            raise flow.InputError(f"{error}\n  read such a port in begin() or tick()") from None
        for port in (*work.needs, *([work.action] if isinstance(work, ActionLeaf) else [])):
            if not self._is_wired(port):
                fix = f"wire {port} under this node's inputs in the graph"
                self.problems.add(
                    element, f"{_kind_of(element)} needs {port}, which is not wired", fix
                )

    def _blackboard_of(
        self, name: str, element: Element, given: dict[str, str], version: int, outer: Blackboard
    ) -> Blackboard:
        tag = "SubTreePlus" if (version, element.tag) == (3, "SubTreePlus") else "SubTree"
        flag = _SHARING[version, tag]
        try:
            shares = truth(given.pop(flag, "") or "false")
        except ValueError as error:
            self.problems.add(element, f"{flag}: {error}")
            shares = False
        for port in [port for port in given if port.startswith("_")]:
            fix = _NEEDS_FORMAT_4 if port == "_autoremap" else f"to share entries, use {flag}"
            # Groot writes this one, as false, on subtrees of either kind.
            if (port, given.pop(port)) != ("__shared_blackboard", "false"):
                self.problems.add(element, f"format {version}'s {tag} has no {port}", fix)

        names_only = flag == "__shared_blackboard"
        if names_only and shares:
            return outer
        given = {port: text for port, text in given.items() if text}
        if version == 4 and not shares and name in self._file.models:
            given = self._with_defaults(given, self._file.models[name], element)
        inner = Blackboard(outer, autoremap=shares, private=version == 4)
        for port, text in given.items():
            if key := key_in(text, port) or (names_only and text.strip()):
                inner.remap(port, outer.entry(key))
            else:
                inner.define(port, text)
        return inner

    def _with_defaults(
        self, given: dict[str, str], model: Element, element: Element
    ) -> dict[str, str]:
        defaults = {}
        self._characters += len(model.children)
        for port in model.children:
            name = port.attributes.get("name", "_")
            if not port.tag.endswith("_port") or name.startswith("_") or name in given:
                continue
            if default := port.attributes.get("default"):
                defaults[name] = default
            elif name not in element.attributes:
                self.problems.add(element, f"the port {name} is missing ({port.place} declares it)")
        return defaults | given
