"""A running graph. It is asked at a fixed pace, which drops while no page is looking."""

import contextlib
import threading
import time
from collections import deque
from typing import Any

import msgspec

from flow import InputError
from flow.control import requests
from flow.control.client import Connection
from flow.control.requests import Description
from flow.log.header import LINES_TOPIC
from flow_tools.viewer import questions
from flow_tools.viewer.hosts import HostProcess, other_connections, own_connections
from flow_tools.viewer.placement import stamp_of
from flow_tools.viewer.roles import GOAL_SENT, Target
from flow_tools.viewer.shown_run import LINES_AT_ONCE, Answer, GraphFacts, ShownRun
from flow_tools.viewer.steering import steer
from flow_tools.viewer.tracks import RecentTrack, Track

_GLANCES_EVERY, _DESCRIBES_EVERY, _SEARCHES_EVERY = 0.1, 1.0, 2.0  # seconds
_INTEREST_LASTS = 3.0  # seconds after a page last asked for an output
_SMALL_MESSAGE, _SMALL_AT_ONCE = 1024, 32  # of larger ones, only the newest is fetched
_STAMP_IS_OFF = 5.0  # seconds from its glance, beyond which a stamp is not a time of sending


class LiveRun(ShownRun):
    def __init__(self, parent: int) -> None:
        """Waits until the run that `parent` has started answers."""
        super().__init__()
        self._parent = parent
        self._lock = threading.RLock()
        # By host: its process, its outline, and its last two descriptions, which give the rates.
        self._processes: dict[str, HostProcess] = {}
        self._outlines: dict[str, requests.Outline] = {}
        self._looks: dict[str, tuple[Description, Description]] = {}
        # By output: its recent messages, and when a page last wanted them.
        self._tracks: dict[str, RecentTrack] = {GOAL_SENT: RecentTrack()}
        self._asked_for: dict[str, float] = {}
        self._lines: deque[dict[str, Any]] = deque(maxlen=LINES_AT_ONCE)
        self._line_count = 0
        self._targets: dict[str, Target] = {}
        self._revision = 0  # a page asks for the outline again when this grows
        self._surveys_until = 0.0  # until then, the hosts are asked for their outlines again
        self._now = 0.0  # on the graph's clock
        self._is_stopped = False
        while not self._processes:
            time.sleep(0.1)
            self._search()
        threading.Thread(target=self._keep_searching, daemon=True).start()

    def _absent(self) -> list[str]:
        here = {host for host, process in list(self._processes.items()) if not process.is_gone}
        return [host for host in self.facts.hosts if host not in here]

    def _search(self) -> None:
        known = {p.description.process for p in self._processes.values() if not p.is_gone}
        for connection in own_connections(self._parent, known):
            self._adopt(connection)
        # Only a host that runs alone has peers that are not the parent's children.
        if self._parent in known and self._absent():
            for connection in other_connections(self._parent):
                if set(connection.description.hosts) & set(self._absent()):
                    self._adopt(connection)

    def _keep_searching(self) -> None:
        while True:
            if self._absent():
                self._search()
            time.sleep(_SEARCHES_EVERY)

    def _adopt(self, connection: Connection) -> None:
        process = HostProcess(connection)
        with contextlib.suppress(InputError):
            self._survey(process)
            self._processes |= dict.fromkeys(process.description.hosts, process)
            threading.Thread(target=self._watch, args=(process,), daemon=True).start()

    def _survey(self, process: HostProcess) -> None:
        """Each host knows the details of its own nodes, and only the names of the others."""
        outline = process.ask(requests.Survey()).outline
        if outline is None:
            raise InputError("that host runs an older Flow")
        with self._lock:
            if self._outlines.get(process.description.hosts[0]) == outline:
                return
            self._outlines |= dict.fromkeys(process.description.hosts, outline)
            outlines = self._outlines
            nodes = {node.name: node for node in outline.nodes}
            nodes |= {n.name: n for host, o in outlines.items() for n in o.nodes if n.host == host}
            outputs = {output.name: output for o in outlines.values() for output in o.outputs}
            self.show(
                GraphFacts(
                    name=process.description.graph,
                    start=outlines.get(outline.hosts[0], outline).start,
                    hosts=outline.hosts,
                    nodes=list(nodes.values()),
                    outputs=list(outputs.values()),
                    wires=outline.wires,
                    schemas={n: s for o in outlines.values() for n, s in o.schemas.items()},
                )
            )
            inputs = {name: kind for o in outlines.values() for name, kind in o.inputs.items()}
            self._targets = self.roles.targets(inputs)
            for name in outputs:
                self._tracks.setdefault(name, RecentTrack())
            self._revision += 1

    def _watch(self, process: HostProcess) -> None:
        due = 0.0
        while not process.is_gone:
            time.sleep(_GLANCES_EVERY)
            now = time.monotonic()
            with contextlib.suppress(InputError):
                if now >= due or self._asked_for.get(LINES_TOPIC, 0.0) > now - _INTEREST_LASTS:
                    self._take(process.ask(requests.Glance(self._wanted())))
                if now >= due:
                    due = now + _DESCRIBES_EVERY
                    self._look_at(process)

    def _look_at(self, process: HostProcess) -> None:
        host, look = process.description.hosts[0], process.ask(requests.Describe()).description
        if look is None:
            return
        earlier = self._looks.get(host, (look, process.description))[1]
        self._looks[host] = earlier, look
        # The run's start is settled only once it has begun, and a parameter changes between calls.
        has_just_begun = _has_sent(look) and not _has_sent(earlier)
        if has_just_begun or time.monotonic() < self._surveys_until:
            self._survey(process)
        with self._lock:
            for robot in self.roles.robots:
                self.trail(robot[0])  # which notes the poses before their track forgets them

    def _wanted(self) -> dict[str, int]:
        """What is on the map is always wanted, since a path may be sent only once."""
        with self._lock:
            since = time.monotonic() - _INTEREST_LASTS
            names = [name for name, asked in self._asked_for.items() if asked > since]
            names += [LINES_TOPIC, *self.roles.stop_buttons, *(x.output for x in self.roles.layers)]
            wanted = dict.fromkeys(names, 1)
            for name in wanted:
                track = self._tracks.get(name)
                if track and len(track.entry(len(track) - 1)[1]) <= _SMALL_MESSAGE:
                    wanted[name] = _SMALL_AT_ONCE
            return wanted

    def _take(self, reply: requests.Reply) -> None:
        with self._lock:
            before, self._now = self._now, reply.now
            for payload in reply.recent.pop(LINES_TOPIC, ()):
                # A new glance repeats the lines that the graph still holds.
                if (line := msgspec.msgpack.decode(payload)) not in self._lines:
                    self._lines.append(line)
                    self._line_count += 1
            for name, payloads in reply.recent.items():
                track = self._tracks[name]
                if track and track.entry(len(track) - 1)[1] == payloads[0]:
                    del payloads[0]  # as it repeats a latched message
                for payload in payloads:
                    stamp = stamp_of(payload)
                    # A glance does not say when each was sent, and a stamp may be anything.
                    earliest = before if track else self.facts.start
                    is_plausible = earliest - _STAMP_IS_OFF < stamp < reply.now + _STAMP_IS_OFF
                    track.add(stamp if is_plausible else reply.now, payload)
                    if name in self.roles.stop_buttons:
                        self._is_stopped = bool(msgspec.msgpack.decode(payload).get("engaged"))

    def track(self, name: str, time: float | None = None) -> Track | None:
        self._note_interest(name)
        return self._tracks.get(name)

    def _note_interest(self, name: str) -> None:
        if name in self._tracks or name == LINES_TOPIC:
            self._asked_for[name] = time.monotonic()

    def answer(self, question: questions.Question) -> Answer:
        if isinstance(question, questions.Command):
            self._steer(question)
            return {}
        with self._lock:
            self._note_interest(LINES_TOPIC)
            match question:
                case questions.Outline():
                    # `flow set` may have been used since the last page was opened.
                    self._surveys_until = max(
                        self._surveys_until, time.monotonic() + _DESCRIBES_EVERY
                    )
                    targets = [{"name": n, "kind": t.kind} for n, t in self._targets.items()]
                    more = {"targets": targets, "revision": self._revision}
                    return super().answer(question) | more
                case questions.Frame(lines=seen):
                    unseen = max(self._line_count - seen, 0)
                    return super().answer(question) | {
                        "time": self._now or self.facts.start,
                        "lines": list(self._lines)[-unseen:] if unseen else [],
                        "line_count": self._line_count,
                        "revision": self._revision,
                        "absent": self._absent(),
                        "is_stopped": self._is_stopped,
                    }
                case questions.Activity():
                    return self._activity()
            return super().answer(question)

    def _steer(self, command: questions.Command) -> None:
        steer(command, self._targets, self._now, lambda n, r: self._process_of(n).ask(r))
        match command:
            case questions.Stop(engaged):
                self._is_stopped = engaged
            case questions.Change():
                self._surveys_until = time.monotonic() + _INTEREST_LASTS
            case questions.Place(target, pose) if self._targets[target].kind == "goal":
                goal = msgspec.msgpack.encode({"stamp": self._now, "pose": pose, "via": []})
                with self._lock:
                    self._tracks[GOAL_SENT].add(self._now, goal)

    def _process_of(self, node: str) -> HostProcess:
        host = next((known.host for known in self.facts.nodes if known.name == node), None)
        if host is None:
            raise InputError(f"there is no node {node}")
        if host not in self._processes:
            raise InputError(f"{node} is on {host}, which is out of the viewer's reach")
        return self._processes[host]

    def _activity(self) -> Answer:
        rates, nodes, links = {}, {}, []
        wires: dict[str, Any] = {}
        absent = self._absent()
        for host, (earlier, later) in list(self._looks.items()):
            if host in absent:
                continue
            before, now = earlier.statistics, later.statistics
            seconds = max(later.seconds - earlier.seconds, 1e-9)
            for name, sent in now["sent"].items():
                rates[name] = max(sent - before["sent"].get(name, sent), 0) / seconds
            for name, node in now["nodes"].items():
                old = before["nodes"].get(name, node)
                nodes[name] = node | {
                    k: max(node[k] - old[k], 0) / seconds for k in ("calls", "busy")
                }
            wires |= now["wires"]
            links += [link | {"host": host, "peer": peer} for peer, link in now["links"].items()]
        return {"rates": rates, "nodes": nodes, "wires": wires, "links": links, "params": {}}


def _has_sent(look: Description) -> bool:
    return any(look.statistics["sent"].values())
