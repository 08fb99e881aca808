"""Real processes and real signals."""

import ctypes
import signal
import sys
import threading
import time

import pytest
import trio

import flow
from flow.log.recording import Recording
from flow.runtime.signals import is_in_a_nodes_call
from flow.testing import assert_replays, run_graph
from support.nodes import Counter, Number  # noqa: F401
from support.running import PATIENCE, flow_command, logged, start_flow, wait_until


class Motor(flow.Actuator):
    given = flow.Input(Number)

    def make_safe(self):
        (self.out / "safe").touch()

    def stop(self):
        (self.out / "stopped").touch()


class Slow(flow.Component):
    how: str = "none"

    given = flow.Input(Number)

    @flow.on(given)
    def work(self, number):
        (self.out / "working").touch()
        while self.how == "until safe" and not (self.out / "safe").exists():
            time.sleep(0.01)
        while self.how == "for ever":
            time.sleep(1000)
        if self.how == "in C":
            # Locking a plain mutex twice blocks where no signal reaches.
            mutex, libc = ctypes.create_string_buffer(64), ctypes.CDLL(None)
            libc.pthread_mutex_lock(mutex)
            libc.pthread_mutex_lock(mutex)


@pytest.fixture
def start(graph, tmp_path):
    path = graph(
        """
        params: {how: none, thread: false}
        stop_within: 1000
        nodes:
          count: {use: Counter, params: {period: 0.01}}
          motor: {use: Motor, inputs: {given: count.numbers}}
          slow:
            use: Slow
            thread: ${thread}
            params: {how: "${how}"}
            inputs: {given: count.numbers}
        """
    )
    started = []

    def start(how, thread=False, stop_within=1000):
        path.write_text(path.read_text().replace("1000", str(stop_within)))
        settings = ["--set", f"how={how}", "--set", f"thread={thread}"]
        started.append(start_flow("run", path, "--out", tmp_path / "run", *settings))
        wait_until((tmp_path / "run/working").exists)
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_motors_are_made_safe_while_a_long_handler_is_still_running(start, tmp_path, number):
    process = start("until safe")
    process.send_signal(number)
    assert process.wait(PATIENCE) == 0
    assert (tmp_path / "run/stopped").exists()
    assert Recording(tmp_path / "run").logs[0].is_whole


@pytest.mark.parametrize(
    ("how", "thread"),
    [("for ever", False), ("for ever", True), pytest.param("in C", False, marks=pytest.mark.slow)],
)
def test_a_second_ctrl_c_ends_a_hung_run_with_its_log_closed(start, tmp_path, how, thread):
    process = start(how, thread)
    process.send_signal(signal.SIGINT)
    wait_until((tmp_path / "run/safe").exists)
    assert process.poll() is None
    process.send_signal(signal.SIGINT)
    assert process.wait(PATIENCE) == 1
    assert (tmp_path / "run/stopped").exists() == (how != "in C")
    assert Recording(tmp_path / "run").logs[0].is_whole
    assert "slow was interrupted" in str(assert_replays(tmp_path / "run"))


def test_one_signal_ends_a_hung_run_after_the_bound_and_shows_where_it_hung(start):
    process = start("for ever", stop_within=0.3)
    process.terminate()
    assert process.wait(PATIENCE) == 1
    assert "time.sleep(1000)" in process.stderr.read()


def test_a_killed_run_has_been_writing_its_log_all_along(start, tmp_path):
    process = start("none")
    wait_until(lambda: len(logged(tmp_path / "run", "count.numbers")) >= 20)
    process.kill()
    process.wait()
    report = assert_replays(tmp_path / "run", only="count")
    assert report.ports["count.numbers"].recorded >= 19
    assert "was cut short" in report.notes[0]


class Prober(flow.Component):
    def start(self):
        self.log.warning("in the call")
        raise RuntimeError("reported by the runtime")


def test_only_a_nodes_own_call_is_interrupted_and_not_the_report_of_its_failure(graph, caplog):
    may_interrupt = []

    def probe(record):
        may_interrupt.append(is_in_a_nodes_call(sys._getframe(1)))
        return True

    caplog.handler.addFilter(probe)
    try:
        run_graph(graph("nodes: {a: {use: Prober}}"), check=False)
    finally:
        caplog.handler.removeFilter(probe)
    assert may_interrupt == [True, False]


class Blocked(flow.Driver):
    in_own_thread: bool = False

    async def run(self):
        if self.in_own_thread:
            threading.Thread(target=time.sleep, args=(1000,)).start()
        else:
            await trio.to_thread.run_sync(time.sleep, 1000)

    def stop(self):
        (self.out / "stopped").touch()


@pytest.mark.slow
@pytest.mark.parametrize(("in_own_thread", "status"), [(False, 1), (True, 0)])
def test_a_driver_that_is_blocked_cannot_keep_the_process(graph, tmp_path, in_own_thread, status):
    path = graph("stop_within: 0.1\nnodes: {a: {use: Blocked}}")
    options = ["--for", 0.5, "--out", tmp_path / "run", "--set", f"a.in_own_thread={in_own_thread}"]
    result = flow_command("run", path, *options)
    assert (result.returncode, "leaving" in result.stderr) == (status, True)
    assert (tmp_path / "run/stopped").exists()
    assert Recording(tmp_path / "run").logs[0].is_whole
