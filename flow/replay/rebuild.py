"""Build the graph for a replay, from a log's recipe and the code in the current folder."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

import msgspec

from flow.errors import InputError, Problem, ProblemsError, nearest
from flow.graph.check import load_graph
from flow.graph.classes import file_of, load_class
from flow.graph.expand import expand
from flow.graph.model import Graph, NodeSpec, PortName, WireSpec
from flow.graph.recipe import Recipe, Setting, recipe_for
from flow.log.recording import Recording
from flow.message import Message
from flow.parameters import to_plain
from flow.yaml.tree import show


@dataclass
class Rebuilt:
    graph: Graph
    is_what_if: bool
    running: list[NodeSpec]
    """The others' outputs are played from the log."""
    compared: set[str]
    rereading: set[str]
    """Nodes that were given a path with --set, and so prefer the disk to the log."""
    types: dict[str, type[Message]]
    """How to decode each recorded message, by wire."""
    notes: list[str] = field(default_factory=list)


def rebuild(
    recording: Recording,
    settings: list[Setting],
    graph_file: str | os.PathLike[str] | None,
    only: Sequence[str],
) -> Rebuilt:
    """Raises `InputError`."""
    return _Rebuild(recording, settings, graph_file).build(only)


class _Rebuild:
    def __init__(
        self,
        recording: Recording,
        settings: list[Setting],
        graph_file: str | os.PathLike[str] | None,
    ) -> None:
        self._recording = recording
        self._settings = settings
        self._from_log = graph_file is None
        header = recording.logs[0].header
        self._known = {node.name: node for node in header.nodes} | recording.nodes
        self._hosts = {log.header.host for log in recording.logs}
        self._absent = set(header.hosts) - self._hosts
        self._original = self._plan_from_logs([], [])
        self._graph_file = graph_file

    def _plan_from_logs(self, settings: list[Setting], problems: list[Problem]) -> Graph:
        """Each host's nodes are as its own log has them, with that machine's paths and settings."""
        recipes = {log.header.host: log.header.recipe for log in self._recording.logs}
        plans = {}
        for host, recipe in recipes.items():
            changed = msgspec.structs.replace(
                recipe, settings=[*recipe.settings, *settings], closed=True
            )
            plans[host] = expand(changed, problems)
        plan = next(iter(plans.values()))
        for host, own in list(plans.items())[1:]:
            nodes = {name: node for name, node in own.nodes.items() if node.host == host}
            plan.nodes |= nodes
            plan.fed |= own.fed
            plan.wires = [wire for wire in plan.wires if wire.target.node not in nodes]
            plan.wires += [wire for wire in own.wires if wire.target.node in nodes]
        return plan

    def build(self, only: Sequence[str]) -> Rebuilt:
        problems: list[Problem] = []
        if self._graph_file is None:
            plan = self._plan_from_logs(self._settings, problems)
        else:
            recorded = [
                s for log in reversed(self._recording.logs) for s in log.header.recipe.settings
            ]
            recipe = _with_usable(self._graph_file, recorded)
            recipe.settings += self._settings
            plan = expand(recipe, problems)
        if problems:
            raise ProblemsError(*problems)
        compared = self._choose(plan, only)
        needed = self._with_digest_sources(plan, compared)
        graph = load_graph(
            plan.recipe,
            plan=plan,
            wanted=lambda node: node.name in needed,
            locate=self._locate,
            files_must_exist=False,
        )
        running = [node for node in graph.nodes.values() if node.cls and not node.is_driver]
        if not only:
            compared |= {name for name, node in self._recording.nodes.items() if not node.driver}
        for node in running:
            self._keep_recorded_paths(node)
        typed = {setting.value([]).place for setting in self._settings}
        rereading = {
            node.name
            for node in running
            for name, (_, value) in node.written.items()
            if value.place in typed and isinstance(node.parameters.get(name), Path | str)
        }
        types = {str(w): kind for w in graph.wires if (kind := self._type_on(graph, w))}
        is_what_if = bool(self._settings) or not self._from_log
        notes = [note for node in graph.nodes.values() for note in self._notes_on(node)]
        return Rebuilt(graph, is_what_if, running, compared, rereading, types, notes)

    def _can_run(self, node: NodeSpec) -> bool:
        before = self._known.get(node.name)
        if before is None:
            return node.host not in self._absent
        same_class = PurePosixPath(before.use).name == PurePosixPath(node.use).name
        return before.host in self._hosts and not (before.driver and same_class)

    def _choose(self, plan: Graph, only: Sequence[str]) -> set[str]:
        runnable = {node.name for node in plan.nodes.values() if self._can_run(node)}
        chosen = set() if only else runnable
        for name in only:
            named = {node for node in plan.nodes if node == name or node.startswith(f"{name}.")}
            if not named:
                fix = nearest(name, plan.nodes, "nodes")
                raise InputError(f"--only {name}: there is no such node\n  {fix}")
            if not named & runnable:
                host = plan.nodes[min(named)].host
                cause = "a driver is never replayed: its outputs come from the log"
                if host in self._absent:
                    cause = f"it ran on {host}, whose log was not given"
                raise InputError(f"--only {name}: {cause}")
            chosen |= named & runnable
        return chosen

    def _with_digest_sources(self, plan: Graph, chosen: set[str]) -> set[str]:
        digests = {name for name, output in self._recording.outputs.items() if output.digest}
        wires = [wire for wire in plan.wires if str(wire.source) in digests]
        needed = set(chosen)
        while more := {w.source.node for w in wires if w.target.node in needed} - needed:
            needed |= more
        return needed

    def _locate(self, node: NodeSpec) -> Path | None:
        """A log only names a file. The code must be under the current folder, outside the run's."""
        file = file_of(node.use)
        if file is None or not self._from_log:
            return None
        here = Path.cwd()
        runs = {log.path.resolve().parent for log in self._recording.logs} - {here, *here.parents}
        parts = [part for part in file.parts[1:] if part != ".."]
        for first in range(len(parts)):
            candidate = here.joinpath(*parts[first:])
            if os.path.isfile(candidate) and not runs & set(candidate.resolve().parents):
                return candidate
        cause = f"{file.name} is not found from this folder, and code is never taken from a log"
        raise ProblemsError(
            Problem(node.use_place, cause, "replay from the graph's folder, or give --graph FILE")
        )

    def _keep_recorded_paths(self, node: NodeSpec) -> None:
        """A graph that has moved, without its files, still means the files in the log."""
        before, original = self._known.get(node.name), self._original.nodes.get(node.name)
        for name, value in node.parameters.items():
            if isinstance(value, Path) and before and original and name in before.params:
                written = original.written.get(name)
                if (
                    written
                    and show(written[1]) == show(node.written[name][1])
                    and not value.exists()
                ):
                    node.parameters[name] = Path(before.params[name])

    def _type_on(self, graph: Graph, wire: WireSpec) -> type[Message] | None:
        source, target = graph.output(wire.source), graph.input(wire.target)
        if target is None or graph.nodes[wire.target.node].is_driver:
            return None
        recorded = self._recording.outputs.get(str(wire.source))
        node = graph.nodes[wire.source.node]
        if recorded is None and (source is None or node.is_driver):
            if node.name in self._known and self._known[node.name].host in self._absent:
                cause = f"{wire.source} is not in the logs that were given"
            else:
                cause = f"the log has nothing from {wire.source}, and a replay never runs a driver"
            sent = [
                name for name in self._recording.outputs if PortName.parse(name).node == node.name
            ]
            raise ProblemsError(
                Problem(wire.place, cause, nearest(str(wire.source), sent, "outputs"))
            )
        if source is not None:
            return source.message_type
        if recorded is None or recorded.type == target.message_type.__name__:
            return target.message_type
        # The sender's type is another, as a subclass is. Only then is its code needed.
        cls = load_class(node.use, node.use_place, self._locate(node))
        sent_type: type[Message] = getattr(cls, wire.source.port, target).message_type
        if not issubclass(sent_type, target.message_type):
            cause = f"{wire.target} takes {target.message_type.__name__}, not {recorded.type}"
            raise ProblemsError(Problem(wire.place, cause))
        return sent_type

    def _notes_on(self, node: NodeSpec) -> list[str]:
        before, original = self._known.get(node.name), self._original.nodes.get(node.name)
        if before is None or original is None:
            return []
        if node.cls and not node.is_driver:
            now = {name: msgspec.json.encode(to_plain(v)) for name, v in node.values.items()}
            was = {name: msgspec.json.encode(v) for name, v in before.params.items()}
            return [
                f"the default of {node.name}.{name} was {was[name].decode()}, "
                f"and is now {now[name].decode()}"
                for name in now
                if name in was and name not in node.written and name not in original.written
                if msgspec.json.decode(was[name]) != msgspec.json.decode(now[name])
            ]
        notes = []
        for name, (place, value) in node.written.items():
            if name not in before.params and node.cls is None and before.host in self._hosts:
                cause = f"{node.name} has no parameter {name}"
                raise ProblemsError(
                    Problem(place, cause, nearest(name, before.params, "parameters"))
                )
            if name not in original.written or show(original.written[name][1]) != show(value):
                notes.append(f"{node.name}.{name} has no effect: {node.name} is played as recorded")
        return notes


def _with_usable(graph_file: str | os.PathLike[str], settings: list[Setting]) -> Recipe:
    """Another graph file, with those of the run's settings that still name something in it."""
    recipe = recipe_for(graph_file, settings)
    problems: list[Problem] = []
    expand(recipe, problems)
    faulty = {problem.place for problem in problems}
    recipe.settings = [setting for setting in settings if setting.value([]).place not in faulty]
    return recipe
