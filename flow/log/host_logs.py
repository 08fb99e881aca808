"""Open a log for each host that a process runs."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import msgspec

from flow.encoding import schema_of
from flow.errors import InputError, short_path
from flow.graph.model import Graph, PortName
from flow.log.header import Header
from flow.log.recorder import Recorder


def schemas_in(graph: Graph) -> dict[str, bytes]:
    """By output. That of a node which is not loaded is taken from an input that it feeds."""
    schemas = {
        str(wire.source): schema_of(port.message_type)
        for wire in graph.wires
        if (port := graph.input(wire.target))
    }
    for node in graph.nodes.values():
        for name, output in node.interface.outputs.items() if node.cls else ():
            schemas[f"{node.name}.{name}"] = schema_of(output.message_type)
    return schemas


def open_logs(
    folder: Path,
    hosts: Iterable[str],
    first: Header,
    schemas: Mapping[str, bytes],
    suffix: str = "",
) -> dict[str, Recorder]:
    """Each header is the `first` one, but for its host. Raises `InputError`."""
    recorders = {}
    for host in hosts:
        header = msgspec.structs.replace(first, host=host)
        own = {node.name for node in header.nodes if node.host == host}
        taken = {wire.source for wire in header.wires if PortName.parse(wire.target).node in own}
        held = {
            number: schemas[output.name]
            for number, output in enumerate(header.outputs)
            if output.name in taken or PortName.parse(output.name).node in own
        }
        path = folder / f"{host}{suffix}.mcap"
        try:
            recorders[host] = Recorder(path, header, held)
        except OSError as error:
            raise InputError(f"{short_path(path)}: cannot be written: {error.strerror}") from None
    return recorders
