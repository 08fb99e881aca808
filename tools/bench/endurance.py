"""An hour of `navigate --fast`, recorded, in which the robot crosses the office without rest.

Memory is the process's resident set at the end of an errand. The log is both hosts' files.
"""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

from bench.processes import FLOW, run_quietly
from bench.table import Row
from flow_components.ready_graphs import FOLDER

SECONDS = 3600
SHUTTLE = f"""
  shuttle:
    use: '{Path(__file__).with_name("navigation_nodes.py")}:Shuttle'
    host: laptop
    inputs: {{home: mission.initial_pose, goal: mission.goal, go: navigation.go}}
"""


def measure() -> Iterator[Row]:
    navigate = (FOLDER / "navigate.yaml").read_text().replace("destination: mission.goal", "")
    settings = ["--set=ends_run=false", f"--set=tree={FOLDER / 'trees/navigate.xml'}"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "graph.yaml").write_text(navigate + SHUTTLE)
        command = [*FLOW, "run", "graph.yaml", "--fast", f"--for={SECONDS}", "--out=run", *settings]
        run_quietly(command, folder)
        run = Path(folder, "run")
        errands = json.loads((run / "errands.json").read_text())[:-1]  # the last is cut short
        truth = json.loads((run / "summary.json").read_text())
        logged = sum(log.stat().st_size for log in run.glob("*.mcap")) / 1e6
    arrived = sum(state == "succeeded" for _, _, state in errands)
    yield Row(
        "An hour of driving",
        f"{arrived} of {len(errands)} errands, {truth['distance']:.0f} m, "
        f"{truth['collisions']} collisions",
        "",
        "",
    )
    early = next(memory for time, memory, _ in errands if time > SECONDS / 6) / 1e6
    late = errands[-1][1] / 1e6
    yield Row(
        "Memory at its end",
        f"{late:.0f} MB",
        f"{early:.0f} MB after 10 minutes",
        f"{late / early:.2f}",
    )
    yield Row("Its log", f"{logged:.0f} MB", "", "")
