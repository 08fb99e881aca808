import contextlib
import os
import signal
import termios
import time

import pytest
import trio

import flow
from flow_components.control.keys import KeyDecoder
from flow_components.messages import Velocity
from support.running import flow_command, json_lines, start_flow, wait_until


class Hangs(flow.Component):
    command = flow.Input(Velocity)

    @flow.on(command)
    def hang(self, _):
        (self.out / "hanging").touch()
        time.sleep(600)


class Raises(flow.Component):
    command = flow.Input(Velocity)

    @flow.on(command)
    def explode(self, _):
        raise RuntimeError("on purpose")


class Terminal:
    def __init__(self):
        self.keys, self.line = os.openpty()
        self.path = os.ttyname(self.line)
        self._original = termios.tcgetattr(self.line)

    def is_as_found(self):
        return termios.tcgetattr(self.line) == self._original

    def type(self, keys):
        os.write(self.keys, keys)


@pytest.fixture
def terminal():
    terminal = Terminal()
    yield terminal
    for descriptor in (terminal.keys, terminal.line):
        with contextlib.suppress(OSError):
            os.close(descriptor)


@contextlib.contextmanager
def running(*arguments):
    """From when the keyboard has printed its help."""
    with start_flow("run", *arguments, stdout=None) as process:
        try:
            assert any("Ctrl-C ends" in line for line in process.stderr)
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize("piece", [1, 2, 100])
def test_arrows_are_decoded_however_they_are_cut(piece):
    data, decoder = b"w\x1b[A\x1bOD\x1b[1;5C\x1b[15~A", KeyDecoder()
    keys = [key for i in range(0, len(data), piece) for key in decoder.feed(data[i : i + piece])]
    assert keys == ["w", "w", "a", "d", "", "A"]


async def test_keys_become_short_lived_commands(graph, terminal, nursery, tmp_path):
    path = graph(f"nodes: {{keys: {{use: Keyboard, params: {{terminal: {terminal.path}}}}}}}")
    terminal.type(b"wwww\n")
    run = await nursery.start(lambda **k: flow.run_graph_async(path, out=tmp_path / "run", **k))
    commands, stops = [], []
    run.listen("keys.command", commands.append)
    run.listen("keys.emergency_stop", stops.append)
    assert not terminal.is_as_found()
    terminal.type(b"w\x1b[D+s r")
    with trio.fail_after(60):
        while len(commands) < 5:
            await trio.sleep(0.01)
    run.stop()
    await run.result()
    moves = [(round(c.speed, 3), c.turn_rate) for c in commands]
    assert moves == [(0.25, 0), (0, 1), (-0.3, 0), (0, 0), (0, 0)]
    assert [c.valid_until - c.stamp for c in commands] == pytest.approx([0.3] * 5, abs=1e-5)
    assert [stop.engaged for stop in stops] == [True, False]
    assert terminal.is_as_found()


@pytest.mark.slow
def test_a_file_that_is_no_terminal_is_refused(graph, tmp_path):
    path = graph("nodes: {keys: {use: Keyboard, params: {terminal: graph.yaml}}}")
    done = flow_command("run", path, "--out", tmp_path / "run")
    assert done.returncode == 2
    assert "there is no terminal to read keys from" in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("way_out", ["SIGINT", "SIGTERM", "SIGHUP", "exception", "hung handler"])
def test_the_terminal_is_restored_on_every_way_out(graph, terminal, tmp_path, way_out):
    path = graph(f"""
        stop_within: 300
        nodes:
          keys: {{use: Keyboard, params: {{terminal: {terminal.path}}}}}
          other: {{use: {"Raises" if way_out == "exception" else "Hangs"},
                   inputs: {{command: keys.command}}}}
        """)
    with running(path, "--out", tmp_path / "run") as process:
        assert not terminal.is_as_found()
        if way_out.startswith("SIG"):
            process.send_signal(getattr(signal, way_out))
        else:
            terminal.type(b"w")
        if way_out == "hung handler":
            wait_until((tmp_path / "run" / "hanging").exists)
            process.send_signal(signal.SIGINT)
            wait_until(terminal.is_as_found)
            assert process.poll() is None
        else:
            process.communicate(timeout=120)
        assert terminal.is_as_found()


@pytest.mark.slow
def test_teleop_drives_while_keys_come_stops_after_and_replays(terminal, tmp_path):
    out = tmp_path / "run"
    with running("teleop", "--out", out, "--set", f"keyboard.terminal={terminal.path}") as process:
        terminal.type(b"+")  # which is answered only once every node has started
        assert any("m/s" in line for line in process.stderr)
        for _ in range(40):
            terminal.type(b"w")
            time.sleep(0.05)
        time.sleep(1.5)
        process.send_signal(signal.SIGINT)
        process.communicate(timeout=120)

    def messages(port):
        return json_lines(flow_command("log", "cat", out, port).stdout)

    last_key = messages("keyboard.command")[-1]["stamp"]
    later = {tuple(m["pose"]) for m in messages("hardware.truth") if m["stamp"] > last_key + 0.5}
    assert len(later) == 1
    assert later.pop()[0] > 1.6
    assert flow.replay_run(out).verdict == "identical"
