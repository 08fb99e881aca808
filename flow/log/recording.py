"""The logs of one run, taken together."""

import os
from collections.abc import Iterable
from pathlib import Path

from flow.errors import InputError, nearest, short_path
from flow.graph.model import PortName
from flow.log.header import NodeInfo, OutputInfo
from flow.log.reader import LogFile

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

_SURELY_A_STAMP = 1e6  # seconds; no run is that long


class Recording:
    def __init__(self, paths: Paths) -> None:
        """Each path is a run's folder or a log file. Raises `InputError`."""
        given = [paths] if isinstance(paths, str | os.PathLike) else paths
        files = {file.resolve(): file for path in given for file in _files_at(Path(path))}
        opened = [LogFile(file) for file in files.values()]
        self.blank = [log for log in opened if log.is_blank]
        self.logs = [log for log in opened if not log.is_blank]
        for log in self.logs[1:]:
            if log.header.run != self.logs[0].header.run:
                names = f"{short_path(self.logs[0].path)} and {short_path(log.path)}"
                raise InputError(f"{names} are logs of different runs\n  give one run at a time")
        self.logs.sort(
            key=lambda log: (log.header.hosts.index(log.header.host), log.header.incarnation)
        )
        self.nodes: dict[str, NodeInfo] = {
            node.name: node
            for log in self.logs
            for node in log.header.nodes
            if node.host == log.header.host
        }
        """The nodes whose journals are here."""
        self.outputs: dict[str, OutputInfo] = {
            output.name: output
            for log in self.logs
            for output in log.header.outputs
            if output.name in log.schemas
        }
        self.aliases = {alias: to for log in self.logs for alias, to in log.header.aliases.items()}
        """The outputs that subgraphs expose, by their names outside."""

    @property
    def start(self) -> float:
        return min((log.header.start for log in self.logs), default=0.0)

    @property
    def duration(self) -> float:
        return max((log.end for log in self.logs), default=self.start) - self.start

    def moment(self, time: float) -> float:
        """On the graph's clock, from the seconds since the run began or from a stamp."""
        if not time >= 0:
            raise InputError(f"a time is the seconds since the run began, not {time}")
        return time if self.start <= time > _SURELY_A_STAMP else self.start + time

    def output_named(self, name: str) -> OutputInfo:
        """Also by a subgraph's name for it. Raises `InputError`."""
        if output := self.outputs.get(self.aliases.get(name, name)):
            return output
        wires = [wire for log in self.logs for wire in log.header.wires]
        if sources := sorted({wire.source for wire in wires if wire.target == name}):
            fix = f"{name} is an input; it is fed by {', '.join(sources)}"
        else:
            fix = nearest(name, [*self.outputs, *self.aliases], "outputs")
        raise InputError(f"the log has no output {name}\n  {fix}")

    def logs_with(self, output: str) -> list[LogFile]:
        """Those of the sender's host if they are here, and else those of one receiver."""
        holders = [log for log in self.logs if output in log.schemas]
        sender = self.nodes.get(PortName.parse(output).node)
        host = sender.host if sender else holders[0].header.host
        return [log for log in holders if log.header.host == host]

    def cuts(self) -> list[str]:
        """A sentence for each log that does not reach the end of its run, as far as it was read."""
        notes = [f"{short_path(log.path)} was cut before its run began" for log in self.blank]
        for log in self.logs:
            if not log.is_whole:
                fault = "is damaged" if log.ending else "was cut short"
                where = f"byte {log.damage}" if log.damage is not None else "its end"
                notes.append(f"{short_path(log.path)} {fault}; it is read up to {where}")
        return notes


def _files_at(path: Path) -> list[Path]:
    if not path.exists():
        raise InputError(f"{short_path(path)}: there is no such run or log file")
    if not path.is_dir():
        return [path]
    # macOS leaves ._ files beside the real ones when it copies to a stick.
    files = sorted(file for file in path.glob("*.mcap") if not file.name.startswith("._"))
    if files:
        return files
    inner = sorted(file.parent for file in path.glob("*/*.mcap"))
    fix = (
        f"name one run, such as {short_path(inner[-1])}"
        if inner
        else "was it run with --no-record?"
    )
    raise InputError(f"{short_path(path)}: there is no .mcap log in this folder\n  {fix}")
