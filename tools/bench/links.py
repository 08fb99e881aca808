"""Round trips and a stream between two processes, beside dora, zenoh and bare pyzmq.

All of it runs in a network namespace that has only loopback, since the peers look for others
by multicast. Each side's best of several rounds is kept.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from bench.processes import FLOW, run_quietly
from bench.table import Row

ROUNDS = 3
PATIENCE = 300  # seconds
NODES, PEERS = (Path(__file__).with_name(name) for name in ("link_nodes.py", "link_peers.py"))
# Run it as root, or raise `ulimit -l`: the peers are far slower if they cannot lock shared memory.
AS_ROOT = ["--map-root-user"] if os.geteuid() else []
ALONE = ["unshare", "--net", *AS_ROOT, "sh", "-c", 'ip link set lo up && exec "$@"', "-"]

ROUND_TRIP = f"""
hosts: {{robot: , laptop: }}
nodes:
  ping:
    use: '{NODES}:Pinger'
    inputs: {{packets_back: pong.packets_back, images_back: pong.images_back}}
  pong:
    use: '{NODES}:Ponger'
    host: laptop
    inputs: {{packets: ping.packets, images: ping.images}}
"""
STREAM = f"""
hosts: {{robot: , laptop: }}
nodes:
  stream: {{use: '{NODES}:Stream', params: {{count: 500000}}}}
  tally: {{use: '{NODES}:Tally', host: laptop, inputs: {{packets: stream.packets}}}}
"""


def with_flow(graph: str, *options: str, keys: bool = False) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "graph.yaml").write_text(graph)
        if keys:
            run_quietly([*FLOW, "keys"], folder, PATIENCE)
        run_quietly(
            [*FLOW, "run", "graph.yaml", "--split", "--out=run", *options], folder, PATIENCE
        )
        return json.loads(Path(folder, "run/result.json").read_text())


def with_peer(peer: str, size: int, count: int) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        ping, pong = (
            [str(PEERS), peer, role, str(size), str(count), f"{folder}/result"]
            for role in ("ping", "pong")
        )
        if peer == "dora":
            nodes = [
                {"id": name, "path": sys.executable, "args": " ".join(["-P", *command])}
                | {"inputs": {"data": f"{other}/data"}, "outputs": ["data"]}
                for name, other, command in (("ping", "pong", ping), ("pong", "ping", pong))
            ]
            Path(folder, "flow.yml").write_text(json.dumps({"nodes": nodes}))
            run_quietly(
                [str(Path(sys.executable).with_name("dora")), "run", "flow.yml"], folder, PATIENCE
            )
        else:
            with subprocess.Popen([sys.executable, "-P", *pong]) as ponger:
                try:
                    run_quietly([sys.executable, "-P", *ping], folder, PATIENCE)
                finally:
                    ponger.kill()
        return json.loads(Path(folder, "result").read_text())


def _percentiles(trips: list[float]) -> np.ndarray:
    return np.percentile(trips[len(trips) // 10 :], [50, 99]) * 1e6


def _round_trips() -> Iterator[Row]:
    for words, size, count in (("64 B", 64, 10_000), ("900 KB", 640 * 480 * 3, 2000)):
        settings = ["--no-record", f"--set=ping.size={size}", f"--set=ping.count={count}"]
        rounds: dict[str, list[np.ndarray]] = {
            name: [] for name in ("flow", "dora", "zenoh", "pyzmq")
        }
        for _ in range(ROUNDS):
            for name, results in rounds.items():
                trips = (
                    with_flow(ROUND_TRIP, *settings)
                    if name == "flow"
                    else with_peer(name, size, count)
                )
                results.append(_percentiles(trips))
        best = {name: np.min(results, axis=0) for name, results in rounds.items()}
        for index, which in enumerate(("median", "99th percentile")):
            peers = ", ".join(f"{name} {best[name][index]:.0f}" for name in list(best)[1:])
            ratio = f"{best['flow'][index] / best['dora'][index]:.2f} of dora's"
            yield Row(
                f"Round trip, {words}, {which}",
                f"{best['flow'][index]:.0f} µs",
                f"{peers} µs",
                ratio,
            )


def _streams() -> Iterator[Row]:
    for words, options, keys in (
        ("", ["--no-record"], False),
        (", with CURVE and recording", [], True),
    ):
        tallies = [with_flow(STREAM, *options, keys=keys) for _ in range(ROUNDS)]
        assert all((tally["count"], tally["out_of_turn"]) == (500_000, 0) for tally in tallies)
        rate = max(tally["count"] / tally["seconds"] for tally in tallies)
        yield Row(f"A stream of 64 B messages{words}", f"{rate:,.0f} a second", "", "")


def measure() -> Iterator[Row]:
    command = [*ALONE, sys.executable, "-m", "bench.links", "--here"]
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])}
    lines = subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE).stdout
    yield from (Row(*json.loads(line)) for line in lines.splitlines())


if __name__ == "__main__":
    if sys.argv[1:] != ["--here"]:  # which `measure` gives it, inside the namespace
        sys.exit("run this as `python -m bench links`")
    for row in (*_round_trips(), *_streams()):
        print(json.dumps(row))
