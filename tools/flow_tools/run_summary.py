"""The text of `flow log info`."""

import datetime
from collections import Counter
from pathlib import PurePath

import msgspec

from flow.errors import short_path
from flow.log.header import LINES_TOPIC
from flow.log.recording import Recording
from flow.runtime.statistics import Statistics
from flow_tools.layout import size_in_words, table
from flow_tools.losses import losses


def summary_of(recording: Recording) -> str:
    if not recording.logs:
        return "\n".join(recording.cuts())
    counts, sizes, warnings = _tally(recording)
    first = recording.logs[0]
    header, platform = first.header, first.header.platform
    seconds = recording.duration
    facts = [
        ("graph", PurePath(header.recipe.root).name),
        *[("set", f"{setting.key}={setting.text}") for setting in header.recipe.settings],
        ("start", _moment(header.start)),
        ("duration", f"{seconds:.3f} s" + ", in simulated time" * header.fast),
        ("seed", str(header.seed)),
        ("made by", f"Flow {header.flow}, Python {platform['python']}, {platform['machine']}"),
    ]
    for log in recording.logs:
        size = size_in_words(log.path.stat().st_size)
        facts.append(("log", f"{short_path(log.path)} ({size}, host {log.header.host})"))
        facts += [("file", name) for name in log.attachment_names()]
    if first.ending:
        facts.append(("ended", f"status {first.ending.status}: {first.ending.reason}"))
    facts += [("note", note) for note in [*recording.cuts(), *_losses(recording)]]
    facts += [("warning", text) for text in warnings]

    rows = [("output", "type", "messages", "per second", "size")]
    for name, output in recording.outputs.items():
        rate = f"{counts[name] / seconds:.1f}" if seconds > 0 else ""
        size = "digests" if output.digest else size_in_words(sizes[name])
        rows.append((name, output.type, str(counts[name]), rate, size))
    return "\n".join([*(f"{key:<10}{text}" for key, text in facts), "", table(rows, left=2)])


def _tally(recording: Recording) -> tuple[Counter[str], Counter[str], list[str]]:
    counts: Counter[str] = Counter()
    sizes: Counter[str] = Counter()
    warnings: list[str] = []
    for log in recording.logs:
        own = {name for name in recording.outputs if log in recording.logs_with(name)}
        for chunk in log.chunks():
            for topic, time, payload in chunk:
                if topic in own:
                    counts[topic] += 1
                    sizes[topic] += len(payload)
                elif topic == LINES_TOPIC and len(warnings) < 10:
                    line = msgspec.msgpack.decode(payload)
                    if line["level"] != "info":
                        last = line["text"].rpartition("\n")[2]
                        warnings.append(f"{time - recording.start:.3f} s, {line['node']}: {last}")
    return counts, sizes, warnings


def _losses(recording: Recording) -> list[str]:
    notes: list[str] = []
    for log in recording.logs:
        if log.ending and log.ending.statistics:
            notes += losses(msgspec.convert(log.ending.statistics, Statistics), log.header.wires)
    return list(dict.fromkeys(notes))


def _moment(stamp: float) -> str:
    if not 1e8 < stamp < 1e11:
        return f"{stamp:.6f}"
    date = datetime.datetime.fromtimestamp(stamp, datetime.UTC)
    return f"{stamp:.6f} ({date:%Y-%m-%d %H:%M:%S} UTC)"
