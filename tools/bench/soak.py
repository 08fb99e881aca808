"""A link under load that fails 100 times, and the shared clock over one with jitter."""

import contextlib
import json
import random
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bench.bad_network import BadNetwork, Mode, free_port
from bench.links import NODES
from bench.processes import FLOW, megabytes
from bench.table import Row
from flow.log.recording import Recording

CUTS = 100
GRAPH = f"""
params: {{port: 0, pause: 0.02}}
hosts: {{robot: {{address: "127.0.0.1:${{port}}"}}, laptop: }}
nodes:
  stream: {{use: '{NODES}:Stream', params: {{pause: "${{pause}}"}}}}
  tally: {{use: '{NODES}:Tally', host: laptop, inputs: {{packets: stream.packets}}}}
""" + "".join(
    f"""
  {host}_link: {{use: LinkMonitor, host: {host}, params: {{period: 0.1}}}}
  {host}_probe:
    use: '{NODES}:ClockProbe'
    host: {host}
    params: {{name: {host}}}
    inputs: {{link: {host}_link.state}}
"""
    for host in ("robot", "laptop")
)


class _Pair:
    """Both hosts, linked through a `BadNetwork`."""

    def __init__(self, stack: contextlib.ExitStack, jitter: float, pause: float) -> None:
        self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (self.folder / "graph.yaml").write_text(GRAPH)
        port = free_port()
        self.network = stack.enter_context(BadNetwork(port, jitter))
        self._output = stack.enter_context((self.folder / "output").open("w"))
        self.hosts = []
        for host, at in (("robot", port), ("laptop", self.network.port)):
            options = [f"--host={host}", f"--set=port={at}", f"--set=pause={pause}", "--out=run"]
            command = [*FLOW, "run", "graph.yaml", *options]
            process = subprocess.Popen(
                command, cwd=self.folder, stdout=self._output, stderr=self._output
            )
            self.hosts.append(stack.enter_context(process))
            stack.callback(process.kill)
        self.wait_for("is up", 2)

    def said(self, text: str) -> int:
        return (self.folder / "output").read_text().count(text)

    def wait_for(self, text: str, times: int) -> None:
        deadline = time.monotonic() + 60
        while self.said(text) < times:
            assert time.monotonic() < deadline, (self.folder / "output").read_text()
            time.sleep(0.02)

    def megabytes(self) -> float:
        return sum(megabytes(host.pid) for host in self.hosts)

    def finish(self) -> dict[str, Any]:
        self.hosts[0].terminate()
        assert [host.wait(60) for host in self.hosts] == [0, 0]
        return {file.stem: json.loads(file.read_text()) for file in self.folder.glob("run/*.json")}


def _delays(causes: list[float], effects: list[float]) -> list[float]:
    return [min(effect for effect in effects if effect > cause) - cause for cause in causes]


def _soak() -> Iterator[Row]:
    chance, broken, mended, memory = random.Random(0), [], [], []
    modes: list[Mode] = ["cut", "swallow", "hold"]
    with contextlib.ExitStack() as stack:
        pair = _Pair(stack, jitter=0.0, pause=0.02)
        for cut in range(CUTS):
            time.sleep(chance.uniform(0.1, 0.3))
            downs, ups = pair.said("is down"), pair.said("is up")
            broken.append(time.monotonic())
            pair.network.become(modes[cut % 3])
            pair.wait_for("is down", downs + 2)
            time.sleep(chance.uniform(0.2, 0.5))
            mended.append(time.monotonic())
            pair.network.become("pass")
            pair.wait_for("is up", ups + 2)
            memory.append(pair.megabytes())
        time.sleep(0.5)
        results = pair.finish()
        sent = _messages_sent(pair.folder / "run")
    tally = results["result"]
    ours = f"{tally['count']:,} came, {tally['out_of_turn']} out of turn"
    yield Row(
        f"`keep: all` through {CUTS} outages",
        ours,
        f"{sent:,} were sent",
        f"{sent - tally['count']} lost",
    )
    yield Row(
        "Memory of both hosts after them",
        f"{memory[-1]:.0f} MB",
        f"{memory[9]:.0f} MB after 10",
        f"{memory[-1] / memory[9]:.2f}",
    )
    noticed = [
        delay for host in ("robot", "laptop") for delay in _delays(broken, results[host]["downs"])
    ]
    yield Row("A dead link is noticed, at worst", f"{max(noticed):.2f} s", "", "")
    yield Row(
        "Flow resumes after its return, at worst",
        f"{max(_delays(mended, tally['resumed'])):.2f} s",
        "",
        "",
    )


def _messages_sent(run: Path) -> int:
    return sum(1 for _ in Recording(run / "robot.mcap").logs[0].messages("stream.packets"))


def _clock() -> Row:
    with contextlib.ExitStack() as stack:
        pair = _Pair(stack, jitter=0.02, pause=1.0)
        time.sleep(20)
        results = pair.finish()
    truth = results["robot"]["offsets"][0]
    worst = max(abs(offset - truth) for offset in results["laptop"]["offsets"])
    return Row(
        "The clock's worst error in 20 s, with 20 ms of jitter each way",
        f"{worst * 1000:.1f} ms",
        "",
        "",
    )


def measure() -> Iterator[Row]:
    yield from _soak()
    yield _clock()
