import contextlib
import os
import threading
from math import inf, nan

import pytest
import trio

import flow
from flow_components.messages import MotorEfforts, WheelSpeeds
from support.bases import STOP, FarEnd
from support.running import starter
from support.serial_devices import until


class Script(flow.Driver):
    """It only makes the inputs wired."""

    efforts = flow.Output(MotorEfforts)
    wheel_speeds = flow.Output(WheelSpeeds)


class Desk:
    def __init__(self, running):
        self.running = running
        self.counts = []
        running.listen("base.encoders", self.counts.append)

    async def command(self, port, pair, valid_for=600.0, **fields):
        now = self.running.now
        fields = {"stamp": now, "valid_until": now + valid_for} | fields
        kind, name = (MotorEfforts, "efforts") if port == "efforts" else (WheelSpeeds, "speeds")
        self.running.send(f"base.{port}", kind(**{name: pair}, **fields))
        await trio.sleep(0.005)


@pytest.fixture
def desk(graph):
    @contextlib.asynccontextmanager
    async def run(kind, port, wires=("efforts",), status=0, **settings):
        inputs = ", ".join(f"{wire}: script.{wire}" for wire in wires)
        path = graph(f"""
            nodes:
              script: {{use: Script}}
              base: {{use: {kind}, params: {{port: '{port}'}}, inputs: {{{inputs}}}}}
            """)
        settings = {f"base.{key}": value for key, value in settings.items()}
        async with trio.open_nursery() as nursery:
            running = await nursery.start(starter(path, settings | {"base.motors.max_hold": 600}))
            yield Desk(running)
            running.stop()
            assert (await running.result()).status == status

    return run


@pytest.mark.parametrize(
    ("kind", "port", "settings", "expected"),
    [
        ("ArduinoBridge", "efforts", {}, b"o 51 -102\r"),
        ("ArduinoBridge", "wheel_speeds", {"counts_per_metre": 3000}, b"m 20 -40\r"),
        # Safe mode, and then the right wheel first: -400 is 0xFE70, and -102 is 0xFF9A.
        ("Create2", "wheel_speeds", {}, bytes([131, 145, 0xFE, 0x70, 0, 200])),
        ("Create2", "efforts", {}, bytes([131, 146, 0xFF, 0x9A, 0, 51])),
    ],
)
async def test_commands_have_the_protocols_bytes(desk, kind, port, settings, expected):
    with FarEnd(kind) as device:
        async with desk(kind, device.path, [port], **settings) as at:
            await at.command(port, (0.2, -0.4))
            await until(lambda: device.commands() and expected in device.heard)
        assert device.commands()[0] == device.commands()[-1] == STOP


@pytest.mark.parametrize(
    ("kind", "port", "limit"), [("ArduinoBridge", "efforts", 1.0), ("Create2", "wheel_speeds", 0.5)]
)
async def test_a_command_that_makes_no_sense_is_a_stop(desk, kind, port, limit):
    faults = [((value, 0.1), {}) for value in (nan, inf, -inf, 1.001 * limit, -1e300)]
    faults += [((0.1, nan), {}), ((0.1, 0.1), {"steering": nan})]
    faults += [((0.1, 0.1), {"valid_until": value}) for value in (nan, inf, -inf, 0.0)]
    faults += [((0.1, 0.1), {"stamp": 0.0})]
    with FarEnd(kind) as device:
        async with desk(kind, device.path, [port]) as at:
            for pair, fields in faults:
                await at.command(port, (limit, -limit))
                await until(lambda: device.commands()[-1] != STOP)
                await at.command(port, pair, **fields)
                await until(lambda: device.commands()[-1] == STOP)
        assert set(device.commands()) == {STOP, (255, -255) if limit == 1 else (500, -500)}


async def test_a_command_for_four_wheels_fails_the_run(desk):
    with FarEnd("Create2") as device:
        async with desk("Create2", device.path, status=1) as at:
            await at.command("efforts", (0.5,) * 4)
            assert "2 motors" in (await at.running.result()).reason
        assert set(device.commands()) == {STOP}


async def test_a_command_that_holds_is_repeated_for_a_board_that_times_out(desk):
    with FarEnd("ArduinoBridge") as device:
        async with desk("ArduinoBridge", device.path) as at:
            await at.command("efforts", (1, 1))
            await until(lambda: device.commands().count((255, 255)) >= 3)


async def test_a_silent_create_is_started_again(desk):
    greeting = bytes([128, 131, 148, 7, 7, 9, 10, 11, 12, 43, 44])
    with FarEnd("Create2") as device:
        async with desk("Create2", device.path):
            await until(lambda: device.commands() and device.heard.count(greeting[2:]) >= 2)
        assert greeting in device.heard


async def test_a_board_that_returns_reset_gets_a_stop_and_its_counts_go_on(desk, tmp_path):
    link = tmp_path / "board"

    async def answer(device, at, lines):
        await until(device.commands)
        for line, counts in lines:
            os.write(device.master, line)
            await until(lambda last=counts: at.counts and at.counts[-1].counts == last)

    async with desk("ArduinoBridge", link) as at:  # absent at first
        with FarEnd("ArduinoBridge") as device:
            link.symlink_to(device.path)
            await answer(device, at, [(b"9000 -700\r\n", (0, 0)), (b"9040 -690\r\n", (40, 10))])
            await at.command("efforts", (1, 1))
            await until(lambda: device.commands()[-1] != STOP)
            link.unlink()
        with FarEnd("ArduinoBridge") as device:
            link.symlink_to(device.path)
            await until(device.commands)
            heard = len(at.counts)
            while len(at.counts) == heard:
                os.write(device.master, b"0 0\r\n")
                await trio.sleep(0.02)
            await answer(device, at, [(b"5 7\r\n", (45, 17))])
            assert set(device.commands()) == {STOP}
    assert {reading.counts for reading in at.counts} == {(0, 0), (40, 10), (45, 17)}
    assert flow.replay_run(tmp_path / "run").verdict == "identical"


async def test_a_stop_waits_its_turn_on_a_port_that_was_full(desk):
    with FarEnd("Create2") as device:
        async with desk("Create2", device.path, ["wheel_speeds"]) as at:
            await at.command("wheel_speeds", (0.1, 0.1))
            await until(lambda: device.commands()[-1] != STOP)
            os.set_blocking(device.slave, False)
            for _ in range(5):  # the kernel moves some along, which makes room again
                with contextlib.suppress(BlockingIOError):
                    while True:
                        os.write(device.slave, b"\0")
                await trio.sleep(0.02)
            await at.command("wheel_speeds", (0.0, 0.0))
            await trio.sleep(0.3)
            await until(lambda: device.commands()[-1] == STOP)


async def test_wheel_speeds_without_a_scale_are_refused(desk):
    with pytest.raises(BaseExceptionGroup) as raised:
        async with desk("ArduinoBridge", "absent", ["wheel_speeds"]):
            pass
    assert raised.group_contains(flow.InputError, match="needs counts_per_metre")


async def test_polls_ride_on_a_loops_commands_and_go_on_when_those_end(desk, monkeypatch):
    writes, write = [], os.write
    monkeypatch.setattr(os, "write", lambda to, data: writes.append(data) or write(to, data))
    with FarEnd("ArduinoBridge") as device:
        async with desk("ArduinoBridge", device.path) as at:

            def answer(reading):
                now = at.running.now
                command = MotorEfforts(stamp=now, efforts=(0.2, 0.2), valid_until=now + 600)
                at.running.send("base.efforts", command)

            async def play_the_board():
                answered = 0
                while True:
                    device.commands()
                    if (polls := device.heard.count(b"e\r")) > answered:
                        answered = polls
                        await device.write(b"0 0\r\n")
                    await trio.sleep(0.001)

            async with trio.open_nursery() as nursery:
                nursery.start_soon(play_the_board)
                stop_answering = at.running.listen("base.encoders", answer)
                await until(lambda: writes.count(b"o 51 51\re\r") >= 3)
                stop_answering()
                so_far = len(at.counts)
                await until(lambda: len(at.counts) > so_far + 10)
                nursery.cancel_scope.cancel()


async def test_a_port_that_is_refused_leaves_no_watchdog_behind(desk, tmp_path, caplog):
    caplog.set_level("INFO")
    (tmp_path / "file").touch()
    before = set(threading.enumerate())
    with pytest.raises(BaseExceptionGroup) as raised:
        async with desk("ArduinoBridge", tmp_path / "file"):
            pass
    assert raised.group_contains(flow.InputError, match="not a serial port")
    assert "flow-watchdog" not in {thread.name for thread in set(threading.enumerate()) - before}
    assert "raised" not in caplog.text
