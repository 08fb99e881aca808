"""Reach a running graph's ports and parameters by name, from Python or from a tool."""

from flow.errors import InputError, Problem, ProblemsError, nearest
from flow.graph.model import PortName
from flow.graph.recipe import Setting
from flow.handlers import is_period
from flow.message import Message
from flow.runtime.live_node import LiveNode
from flow.runtime.run import Run
from flow.runtime.wires import Outlet
from flow.sealing.sealer import sealer_for
from flow.yaml.values import Reader


class UnknownNameError(InputError):
    """In this process. Another host may have it."""


def outlet_named(run: Run, name: str) -> Outlet:
    port = run.graph.output_aliases.get(name, PortName.parse(name))
    if port not in run.outlets:
        known = [*map(str, run.outlets), *run.graph.output_aliases]
        raise UnknownNameError(f"there is no output {name}\n  {nearest(name, known, 'outputs')}")
    return run.outlets[port]


def inputs_named(run: Run, name: str) -> list[tuple[LiveNode, str]]:
    graph = run.graph
    source = graph.output_aliases.get(name, PortName.parse(name))
    ports = graph.input_aliases.get(name) or [w.target for w in graph.wires if w.source == source]
    known = {PortName(node.name, port) for node in run.nodes.values() for port in node.inlets}
    found = [port for port in ports or [source] if port in known]
    if not found:
        fix = nearest(name, [*map(str, known), *graph.input_aliases], "inputs")
        raise UnknownNameError(f"there is no input {name}\n  {fix}")
    return [(run.nodes[port.node], port.port) for port in found]


def inject(run: Run, port: str, message: Message) -> None:
    inputs = inputs_named(run, port)
    for node, name in inputs:
        kind = node.inlets[name].message_type
        if type(message) is not kind:
            raise TypeError(f"{port} takes {kind.__name__}, not {type(message).__name__}")
    for node, name in inputs:
        node.inject(name, sealer_for(type(message)).seal(message)[0])
    run.dispatcher.wake()


def change_parameter(run: Run, setting: Setting) -> None:
    owner, _, name = setting.key.rpartition(".")
    known = [f"{n.name}.{p}" for n in run.nodes.values() for p in n.spec.interface.parameters]
    if setting.key not in known:
        fix = nearest(setting.key, known, "parameters")
        raise UnknownNameError(f"there is no parameter {setting.key}\n  {fix}")
    node = run.nodes[owner]
    interface = node.spec.interface
    problems: list[Problem] = []
    annotation = interface.parameters[name].annotation
    value = Reader(problems).read(setting.value(problems), annotation, setting.key)
    if problems:
        raise ProblemsError(*problems)
    if name in interface.periods.values() and not is_period(value):
        raise InputError(f"{setting.key} is a timer's period, so it must be above 0 and finite")
    node.change(name, value)
    run.dispatcher.wake()
