"""The steps of several hosts' logs as one sequence, joined by origin and sequence number."""

from collections.abc import Iterator

from flow.graph.model import PortName
from flow.log import journal
from flow.log.header import Header
from flow.log.reader import LogFile, Step
from flow.log.recording import Recording


def node_called(header: Header, entry: journal.Entry) -> str:
    if entry[0] in (journal.DELIVER, journal.EXPIRE):
        return PortName.parse(header.wires[entry[2]].target).node
    return header.nodes[entry[2]].name


class Merge:
    """A message is always sent before it is received. Beyond that, clocks decide."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._sent: dict[tuple[str, int], int] = {}  # the last, by output and incarnation
        self.ended: set[str] = set()
        """The hosts whose logs have run out."""
        nodes = recording.logs[0].header.nodes
        self._host_of = {node.name: node.host for node in nodes}

    def __iter__(self) -> Iterator[tuple[LogFile, Step]]:
        hosts = dict.fromkeys(log.header.host for log in self._recording.logs)
        streams = {host: self._steps_of(host) for host in hosts}
        if len(streams) == 1:
            yield from next(iter(streams.values()))
            return
        heads = {host: head for host, steps in streams.items() if (head := next(steps, None))}
        while heads:
            free = [host for host, head in heads.items() if not self._waits(*head, heads)]
            host = min(free or heads, key=lambda host: heads[host][1].entry[1])
            log, step = heads[host]
            yield log, step
            for entry in (step.entry, *step.effects):
                if entry[0] in (journal.SEND, journal.EMIT):
                    output = log.header.outputs[entry[2]].name
                    self._sent[output, log.header.incarnation] = entry[3]
            if head := next(streams[host], None):
                heads[host] = head
            else:
                del heads[host]
                self.ended.add(host)

    def has_sent(self, output: str, sequence: int) -> bool:
        """So far, by its sender's log. A killed process sent its last few without logging them."""
        return self._sent.get((output, sequence >> journal.SEQUENCE_BITS), 0) >= sequence

    def _steps_of(self, host: str) -> Iterator[tuple[LogFile, Step]]:
        # A host that left and rejoined has several.
        for log in self._recording.logs:
            if log.header.host == host:
                yield from ((log, step) for step in log.steps())

    def _waits(self, log: LogFile, step: Step, heads: dict[str, tuple[LogFile, Step]]) -> bool:
        if step.entry[0] != journal.RECEIVE:
            return False
        output, sequence = log.header.outputs[step.entry[2]].name, step.entry[3]
        sender = heads.get(self._host_of[PortName.parse(output).node])
        if sender is None or sender[0].header.incarnation > sequence >> journal.SEQUENCE_BITS:
            return False
        return not self.has_sent(output, sequence)
