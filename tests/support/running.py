"""Run graphs in real time, in this process or as the `flow` command."""

import functools
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import trio

import flow
from flow.log.recording import Recording
from flow.replay.messages import messages_of

FLOW = [sys.executable, "-P", "-m", "flow_tools"]
PATIENCE = 60  # seconds after which a test is taken to hang


def run_live(graph, params=None, **options):
    options.setdefault("out", Path(graph).parent / "run")

    async def run():
        with trio.fail_after(PATIENCE):
            return await flow.run_graph_async(graph, params, **options)

    return trio.run(run)


def logged(run, output, field="value"):
    folder = getattr(run, "folder", run)
    return [fields[field] for fields in messages_of(Recording(folder), output)]


def _environment(extra):
    root = Path(__file__).parents[2]
    folders = filter(None, [f"{root}/tests", f"{root}/tools", os.environ.get("PYTHONPATH")])
    return os.environ | {"PYTHONPATH": os.pathsep.join(folders)} | (extra or {})


def flow_command(*arguments, cwd=None, env=None, typed=""):
    command = [*FLOW, *map(str, arguments)]
    options = {"capture_output": True, "text": True, "timeout": 5 * PATIENCE, "input": typed}
    return subprocess.run(command, cwd=cwd, env=_environment(env), check=False, **options)


def start_flow(*arguments, cwd=None, env=None, before=(), **streams):
    pipes = dict.fromkeys(("stdout", "stderr"), subprocess.PIPE) | streams
    command = [*before, *FLOW, *map(str, arguments)]
    return subprocess.Popen(command, cwd=cwd, env=_environment(env), text=True, **pipes)


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result


def starter(graph, params=None, **options):
    """For `nursery.start`."""
    options.setdefault("out", Path(graph).parent / "run")
    return functools.partial(flow.run_graph_async, graph, params, **options)
