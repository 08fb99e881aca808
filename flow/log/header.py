"""What a log says of its run: first how it was made, and last how it ended."""

import contextlib
import functools
import os
import platform
from importlib import metadata
from typing import Any

import msgspec
import numpy as np

from flow.graph.model import Graph, PortName
from flow.graph.recipe import Recipe
from flow.parameters import to_plain
from flow.ports import Keep

FORMAT = 1
PROFILE = "flow"
HEADER_RECORD = "flow.run"
ENDING_RECORD = "flow.end"
JOURNAL_TOPIC = "flow/journal"
LINES_TOPIC = "flow/log"

_version_of = functools.cache(metadata.version)


class NodeInfo(msgspec.Struct, frozen=True):
    name: str
    use: str
    host: str
    driver: bool
    params: dict[str, Any]
    periods: dict[str, float]


class OutputInfo(msgspec.Struct, frozen=True):
    name: str
    type: str
    digest: bool


class WireInfo(msgspec.Struct, frozen=True):
    source: str
    target: str
    keep: Keep | None
    max_age: float | None


class Header(msgspec.Struct, frozen=True, kw_only=True):
    """The journal refers to nodes, outputs and wires by their positions here."""

    format: int = FORMAT
    flow: str
    run: str
    host: str
    hosts: list[str]
    incarnation: int = 0
    seed: int
    fast: bool
    start: float
    platform: dict[str, str]
    recipe: Recipe
    nodes: list[NodeInfo]
    outputs: list[OutputInfo]
    wires: list[WireInfo]
    aliases: dict[str, str]


class Ending(msgspec.Struct, frozen=True):
    time: float
    status: int
    reason: str
    statistics: Any = None
    is_excerpt: bool = False


def describe_graph(graph: Graph) -> dict[str, Any]:
    """The fields of a `Header` that come from the graph and from this machine."""
    nodes, outputs = [], {}
    crossing = {wire.source for wire in graph.wires if graph.crosses_hosts(wire)}
    for node in graph.nodes.values():
        values = node.values if node.cls else {}
        periods = node.interface.periods if node.cls else {}
        seconds = {m: values[p] if isinstance(p, str) else p for m, p in periods.items()}
        params = {name: to_plain(value) for name, value in values.items()}
        nodes.append(NodeInfo(node.name, node.use, node.host, node.is_driver, params, seconds))
        for port, output in node.interface.outputs.items() if node.cls else ():
            name = PortName(node.name, port)
            # Nothing could recompute a driver's output, nor one from a host whose log is absent.
            digest = output.digest and not node.is_driver and name not in crossing
            outputs[name] = OutputInfo(str(name), output.message_type.__name__, digest)
    for wire in graph.wires:
        if wire.source not in outputs and (port_in := graph.input(wire.target)):
            kind = port_in.message_type.__name__
            outputs[wire.source] = OutputInfo(str(wire.source), kind, False)
    return {
        "flow": flow_version(),
        "hosts": list(graph.hosts),
        "platform": this_platform(),
        "recipe": graph.recipe,
        "nodes": nodes,
        "outputs": list(outputs.values()),
        "wires": [WireInfo(str(w.source), str(w.target), w.keep, w.max_age) for w in graph.wires],
        "aliases": {alias: str(port) for alias, port in graph.output_aliases.items()},
    }


def flow_version() -> str:
    return _version_of("flow-robotics")


def _threads_for_linear_algebra() -> str:
    """A large product is split among them, which changes the order of its sums."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return os.environ.get("OPENBLAS_NUM_THREADS") or os.environ.get("OMP_NUM_THREADS") or str(cores)


def this_platform() -> dict[str, str]:
    """Everything known to change the last bits of a float."""
    # numpy picks its sin, exp and sums by the processor's features.
    features = getattr(np._core._multiarray_umath, "__cpu_features__", {})  # type: ignore[attr-defined]
    facts = {
        "system": platform.system(),
        "machine": platform.machine(),
        "processor": " ".join(name for name, present in features.items() if present),
        "libc": " ".join(platform.libc_ver()),
        "python": platform.python_version(),
        "numpy": np.__version__,
        "threads": _threads_for_linear_algebra(),
    }
    for package in ("numba", "scipy"):
        with contextlib.suppress(metadata.PackageNotFoundError):
            facts[package] = _version_of(package)
    return facts
