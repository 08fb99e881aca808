"""A recorded run, with what its replay recomputes and what a what-if would have changed."""

import math
import threading
import time
from pathlib import PurePath
from typing import Any

import msgspec

from flow.log import journal
from flow.log.recording import Recording
from flow_tools.viewer import questions
from flow_tools.viewer.log_index import LogIndex
from flow_tools.viewer.roles import GOAL_SENT, node_of
from flow_tools.viewer.shown_run import LINES_AT_ONCE, WHAT_IF, Answer, GraphFacts, ShownRun
from flow_tools.viewer.spool import SpoolReader
from flow_tools.viewer.tracks import HeldTrack, Track

_RATE_WINDOW = 2.0  # seconds
_ONE_STRETCH = 1.0  # seconds between commands that are listed as one
_CLOSING_TAKES = 1.0  # seconds, at most, from a run's last call to the end of its log


class RecordedRun(ShownRun):
    def __init__(
        self, recording: Recording, recomputed: int | None = None, what_if: int | None = None
    ) -> None:
        """`recomputed` and `what_if` are the descriptors of spools."""
        super().__init__()
        self._recording, self._index = recording, LogIndex(recording)
        header, start = recording.logs[0].header, recording.start
        nodes = {node.name: node for node in header.nodes} | recording.nodes
        self.show(
            GraphFacts(
                name=PurePath(header.recipe.root).stem,
                start=start,
                hosts=header.hosts,
                nodes=list(nodes.values()),
                outputs=list(recording.outputs.values()),
                wires=header.wires,
                schemas={n: recording.logs_with(n)[0].schemas[n] for n in recording.outputs},
            )
        )
        self._end = max(log.end for log in recording.logs)
        self._goals = HeldTrack()
        self._lines = sorted(self._index.lines + self._steering(), key=lambda line: line["stamp"])
        self._spools = {
            name: SpoolReader(descriptor, start)
            for name, descriptor in (("recomputed", recomputed), ("what_if", what_if))
            if descriptor is not None
        }
        threading.Thread(target=self._follow_spools, daemon=True).start()

    def _follow_spools(self) -> None:
        while spools := [spool for spool in self._spools.values() if not spool.progress.is_done]:
            for spool in spools:
                spool.catch_up()
            time.sleep(0.2)

    def _steering(self) -> list[dict[str, Any]]:
        """What was done to the run from outside, as log lines. Goals also go on their track."""
        lines, last = [], dict[tuple[str, str], float]()
        for when, kind, node, name, value in self._index.steering:
            if kind == journal.SET:
                text = f"{name} was set to {value!r:.200}"
            else:
                fields = msgspec.msgpack.decode(value)
                if fields.keys() >= {"pose", "via"}:
                    self._goals.add(when, value)
                before, last[node, name] = last.get((node, name), -math.inf), when
                if "valid_until" in fields and when - before < _ONE_STRETCH:
                    continue
                parts = (f"{key}={item}" for key, item in fields.items() if key != "stamp")
                text = f"{name} was sent {' '.join(parts):.200}"
            lines.append({"stamp": when, "node": node, "level": "steered", "text": text})
        return lines

    def track(self, name: str, time: float | None = None) -> Track | None:
        if name == GOAL_SENT:
            return self._goals
        if not name.startswith(WHAT_IF):
            return self._as_recorded(name, time)
        name, spool = name.removeprefix(WHAT_IF), self._spools.get("what_if")
        if not spool or not _has_reached(spool, time):
            return None
        node = self._recording.nodes.get(node_of(name))
        # A what-if takes from the log what drivers sent, and what hosts sent whose logs it lacks.
        is_from_log = name in self._recording.outputs and (node is None or node.driver)
        return self._as_recorded(name, time) if is_from_log else spool.tracks.get(name)

    def _as_recorded(self, name: str, time: float | None) -> Track | None:
        """From the log or, if that holds only digests, from the replay."""
        output = self._recording.outputs.get(name)
        if not (output and output.digest):
            return self._index.tracks.get(name)
        spool = self._spools.get("recomputed")
        # An earlier map still helps to find one's way, but earlier particles would mislead.
        if spool and (output.type == "OccupancyGrid" or _has_reached(spool, time)):
            return spool.tracks.get(name)
        return None

    def answer(self, question: questions.Question) -> Answer:
        match question:
            case questions.Outline():
                ending = self._recording.logs[0].ending
                return super().answer(question) | {
                    "end": self._end,
                    "opening": self._opening(),
                    "what_if": "what_if" in self._spools,
                    "ending": [ending.status, ending.reason] if ending else None,
                    "notes": self._recording.cuts(),
                }
            case questions.Frame(lines=seen):
                # Taken first, so that a frame which says "done" lacks nothing.
                progress = {name: spool.progress for name, spool in self._spools.items()}
                lines = self._lines[max(seen, 0) :][:LINES_AT_ONCE]
                more = {"lines": lines, "line_count": seen + len(lines), "progress": progress}
                return super().answer(question) | more
            case questions.Activity(time):
                return self._activity(self._end if time is None else time)
            case questions.Step(output, time, forward):
                track = self._index.tracks.get(output)
                tracks = [track] if track else self._index.tracks.values()
                times = [t for track in tracks if (t := track.step(time, forward)) is not None]
                return {"time": (min if forward else max)(times, default=time)}
        return super().answer(question)

    def _opening(self) -> float:
        """When the robot first stands on the map."""
        tracks = [self._index.tracks[robot[0]] for robot in self.roles.robots]
        return min((track.times[0] for track in tracks if track), default=self.facts.start)

    def _activity(self, time: float) -> Answer:
        """Rates are those of the moment. A log counts drops and outages only at its end."""
        seconds = min(max(time - self.facts.start, 0.1), _RATE_WINDOW)
        rates = {
            name: (track.number_at(time) - track.number_at(time - seconds)) / seconds
            for name, track in self._index.tracks.items()
        }
        wires: dict[str, Any] = {}
        links = []
        for log in self._recording.logs:
            statistics = (log.ending and log.ending.statistics) or {}
            wires |= statistics.get("wires", {})
            links += [
                link | {"host": log.header.host, "peer": peer, "up": None}
                for peer, link in statistics.get("links", {}).items()
            ]
        params: dict[str, dict[str, Any]] = {}
        for when, kind, node, name, value in self._index.steering:
            if kind == journal.SET and when <= time:
                params.setdefault(node, {})[name] = value
        return {"rates": rates, "nodes": {}, "wires": wires, "links": links, "params": params}


def _has_reached(spool: SpoolReader, time: float | None) -> bool:
    """With no `time`, whatever it has will do."""
    progress = spool.progress
    return time is None or time <= progress.reached + (_CLOSING_TAKES if progress.is_done else 0.0)
