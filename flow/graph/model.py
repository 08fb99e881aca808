"""A graph with its subgraphs flattened: first as a plan, then checked against its classes."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from flow.actions.protocol import End
from flow.component import Component
from flow.driver import Driver
from flow.errors import Place
from flow.graph.recipe import Recipe
from flow.graph.syntax import STOP_WITHIN, Restart
from flow.interface import Interface, interface_of
from flow.ports import Input, Keep, Output
from flow.yaml.tree import Value

DEFAULT_HOST = "main"


class PortName(NamedTuple):
    node: str  # inside a subgraph, `subgraph.node`
    port: str

    def __str__(self) -> str:
        return f"{self.node}.{self.port}"

    @classmethod
    def parse(cls, text: str) -> "PortName":
        node, _, port = text.rpartition(".")
        return cls(node, port)


class HostSpec(NamedTuple):
    address: str | None
    place: Place
    ssh: str | None = None


@dataclass
class NodeSpec:
    name: str
    use: str  # a registered name, or /absolute/file.py:Class
    host: str
    place: Place
    use_place: Place
    written: dict[str, tuple[Place, Value]]  # parameters: where the key is, and the value
    thread: bool = False
    restart: Restart | None = None
    inputs_misspelt: bool = False
    # The check fills these in, for the nodes whose classes it loads.
    cls: type[Component] | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    wired: set[str] = field(default_factory=set)

    @property
    def interface(self) -> Interface:
        assert self.cls is not None, f"{self.name} was not loaded"
        return interface_of(self.cls)

    @property
    def is_driver(self) -> bool:
        return self.cls is not None and issubclass(self.cls, Driver)

    @property
    def values(self) -> dict[str, Any]:
        """Every parameter, with the defaults."""
        return {name: p.default for name, p in self.interface.parameters.items()} | self.parameters


@dataclass
class WireSpec:
    source: PortName
    target: PortName
    place: Place
    # None until the check fills in what the input declares.
    keep: Keep | None = None
    max_age: float | None = None
    is_implied: bool = False  # it carries an action's requests, against the line that was written

    def __str__(self) -> str:
        return f"{self.source} -> {self.target}"


class Mention(NamedTuple):
    """A port that a file names, other than in a wire that could be made."""

    port: PortName
    is_input: bool
    place: Place


@dataclass
class Graph:
    recipe: Recipe
    description: str = ""
    stop_within: float = STOP_WITHIN
    parameters: dict[str, Value] = field(default_factory=dict)
    hosts: dict[str, HostSpec] = field(default_factory=dict)
    nodes: dict[str, NodeSpec] = field(default_factory=dict)
    wires: list[WireSpec] = field(default_factory=list)
    output_aliases: dict[str, PortName] = field(default_factory=dict)
    input_aliases: dict[str, list[PortName]] = field(default_factory=dict)
    mentions: list[Mention] = field(default_factory=list)
    fed: set[PortName] = field(default_factory=set)
    """Inputs that some line of a file feeds, even if that line is at fault."""
    outermost: dict[PortName, tuple[str, Place]] = field(default_factory=dict)
    """For an input that a subgraph exposes: its name outside, and where that subgraph is used."""
    unset: dict[str, Place] = field(default_factory=dict)
    """Graph parameters that must be given before it can run."""

    @property
    def first_host(self) -> str:
        return next(iter(self.hosts))

    def output(self, name: PortName) -> Output[Any] | None:
        node = self.nodes[name.node]
        return node.interface.outputs.get(name.port) if node.cls else None

    def input(self, name: PortName) -> Input[Any] | None:
        node = self.nodes[name.node]
        return node.interface.inputs.get(name.port) if node.cls else None

    def action(self, name: PortName) -> End[Any, Any, Any] | None:
        node = self.nodes[name.node]
        return node.interface.actions.get(name.port) if node.cls else None

    def hosts_of(self, wire: WireSpec) -> tuple[str, str]:
        """The sender's, and the receiver's."""
        return self.nodes[wire.source.node].host, self.nodes[wire.target.node].host

    def crosses_hosts(self, wire: WireSpec) -> bool:
        sender, receiver = self.hosts_of(wire)
        return sender != receiver
