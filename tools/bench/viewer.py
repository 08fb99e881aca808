"""Seeking in the Intel run, `flow log info` on it, and what an open viewer costs a graph.

FLOW_DATA names the folder of public recordings, and Chromium must be on the PATH.
"""

import contextlib
import os
import random
import re
import signal
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from bench.chromium import Chromium, find_chromium
from bench.processes import FLOW, run_quietly
from bench.public_data import find_data, localize_settings
from bench.table import Row
from bench.timing import wall_time

SEEKS, ROUNDS = 40, 3
SECONDS_OF_LOG = 900

# From moving the timeline until the page has that moment and has drawn it.
SEEK = """await (async () => {
    const {run} = await import('./run.js');
    const slider = document.getElementById('timeline');
    const [began, seconds] = [performance.now(), SHARE * slider.max];
    slider.value = seconds;
    slider.dispatchEvent(new Event('input'));
    while (Math.abs(run.since(run.frame.time) - seconds) > 0.01) {
        await new Promise((resolve) => setTimeout(resolve, 2));
    }
    await new Promise(requestAnimationFrame);
    await new Promise((resolve) => setTimeout(resolve));
    return (performance.now() - began) / 1000;
})()"""


@contextlib.contextmanager
def started(*arguments: object) -> Iterator["subprocess.Popen[str]"]:
    command = [*FLOW, *map(str, arguments)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as process:
        try:
            yield process
        finally:
            process.send_signal(signal.SIGINT)
            process.communicate()


def wait_to_say(process: "subprocess.Popen[str]", pattern: str) -> str:
    for line in process.stdout or ():
        if found := re.search(pattern, line):
            return found[1]
    raise RuntimeError(f"{process.args!r} never said {pattern}")


def localize(data: Path) -> list[str]:
    return ["run", "localize", "--fast", *(f"--set={each}" for each in localize_settings(data))]


def seeking(browser: Chromium, run: Path) -> Iterator[Row]:
    began = time.perf_counter()
    with started("replay", run, "--view") as replay:
        browser.open(wait_to_say(replay, r"view at (\S+)"))
        browser.wait_for_text("#robot", "x")
        yield Row(
            "From `flow replay --view` to the map", f"{time.perf_counter() - began:.1f} s", "", ""
        )
        shares = random.Random(0)
        took = [browser.evaluate(SEEK.replace("SHARE", str(shares.random()))) for _ in range(SEEKS)]
        browser.close_tab()
    figures = f"median {statistics.median(took):.3f} s, worst {max(took):.3f} s"
    work = f"{SEEKS} seeks in the Intel run, while its particles are recomputed"
    yield Row(work, figures, "0.3 s allowed", f"{max(took) / 0.3:.2f}")


def summarising(run: Path) -> Row:
    command = [*FLOW, "log", "info", str(run)]
    median = statistics.median(wall_time(lambda: run_quietly(command)) for _ in range(ROUNDS))
    return Row("`flow log info` on it", f"{median:.2f} s", "1 s allowed", f"{median:.2f}")


def cost_of_a_run(data: Path, out: Path, browser: Chromium | None) -> tuple[float, float]:
    """Seconds on the wall, and of the processor in the graph's own process."""
    options = ["--for", str(SECONDS_OF_LOG), "--out", str(out), *["--view"] * bool(browser)]
    with started(*localize(data), *options) as run:
        if browser:
            browser.open(wait_to_say(run, r"view at (\S+)"))
            browser.wait_for_text("#robot", "x")
        wall = float(wait_to_say(run, r"done after .*\(in ([\d.]+) s\)"))
        # Unlike getrusage, this leaves out its child, the viewer.
        ticks = Path(f"/proc/{run.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
        if browser:
            browser.close_tab()
    return wall, sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")


def slowing(browser: Chromium, data: Path, folder: Path) -> Iterator[Row]:
    alone, viewed = [], []
    for number in range(ROUNDS):
        alone.append(cost_of_a_run(data, folder / f"alone-{number}", None))
        viewed.append(cost_of_a_run(data, folder / f"viewed-{number}", browser))
    for index, clock in enumerate(("wall", "processor")):
        ours, theirs = (statistics.median(run[index] for run in runs) for runs in (viewed, alone))
        work = f"Localizing {SECONDS_OF_LOG} s of it flat out with a page open, {clock} time"
        yield Row(work, f"{ours:.1f} s", f"{theirs:.1f} s with no viewer", f"{ours / theirs:.2f}")


def measure() -> Iterator[Row]:
    data, program = find_data(), find_chromium()
    if not (data and program):
        yield Row("The viewer", "needs FLOW_DATA, and chromium on the PATH", "", "")
        return
    with tempfile.TemporaryDirectory() as scratch:
        run = Path(scratch, "intel")
        run_quietly([*FLOW, *localize(data), "--out", str(run)])
        yield summarising(run)
        with Chromium(program) as browser:
            yield from seeking(browser, run)
            yield from slowing(browser, data, Path(scratch))
