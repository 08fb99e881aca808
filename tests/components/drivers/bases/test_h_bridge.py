import contextlib
from math import nan

import gpiozero
import pytest
import trio
from gpiozero.pins.mock import MockFactory, MockPWMPin

import flow
from flow_components.messages import MotorEfforts
from support.bases import piloted
from support.running import starter
from support.serial_devices import until


@pytest.fixture
def pins(monkeypatch):
    with contextlib.closing(MockFactory(pin_class=MockPWMPin)) as factory:
        monkeypatch.setattr(gpiozero.Device, "pin_factory", factory)
        yield factory
        factory.reset()


@pytest.fixture
def bridge(graph, tmp_path, pins):
    path = graph(piloted("HBridge", "none", tmp_path))
    return lambda **settings: starter(path, {f"base.{k}": v for k, v in settings.items()})


def levels(pins, *numbers):
    return [pins.pin(number).state for number in numbers]


async def test_efforts_become_pwm_until_they_expire(bridge, pins, nursery, tmp_path):
    running = await nursery.start(bridge(left_motor=[12, 5, 16]))
    await until(lambda: levels(pins, 12, 5, 16, 13, 6) == [0.4, 0, 1, 0, 0.2])
    (tmp_path / "fall silent").touch()
    await until(lambda: levels(pins, 12, 5, 13, 6) == [0, 0, 0, 0])
    for pair in ((nan, 1.0), (1.5, 1.0)):
        now = running.now
        running.send("base.efforts", MotorEfforts(stamp=now, efforts=pair, valid_until=now + 1))
        await trio.sleep(0.02)
    running.stop()
    assert (await running.result()).status == 0
    assert {change.state for change in pins.pin(13).states} == {0}


async def test_phase_and_enable_and_a_stop_that_comes_at_once(bridge, pins, nursery):
    running = await nursery.start(bridge(wiring="phase_enable"))
    await until(lambda: levels(pins, 12, 5, 13, 6) == [0, 0.4, 1, 0.2])
    running.stop()
    assert levels(pins, 5, 6) == [0, 0]


async def test_every_edge_counts_and_a_bounce_cancels_itself(bridge, pins, nursery):
    running, heard = await nursery.start(bridge()), []
    running.listen("base.encoders", heard.append)
    for leading, lagging, cycles in ((17, 27, 5), (25, 22, 3)):
        first, second = pins.pin(leading), pins.pin(lagging)
        for _ in range(cycles):
            for edge in (first.drive_low, first.drive_high, first.drive_low, second.drive_low):
                edge()
            first.drive_high()
            second.drive_high()
    await until(lambda: heard and heard[-1].counts == (20, -12))
    running.stop()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"left_encoder": [12, 4]}, "GPIO 12 is given twice"),
        ({"wiring": "phase_enable", "left_motor": [2, 3, 4]}, "has two pins"),
    ],
)
async def test_impossible_wiring_is_refused(bridge, settings, words):
    with pytest.raises(flow.InputError, match=words):
        await bridge(**settings)()


async def test_a_pin_in_use_is_refused_and_the_others_are_let_go(bridge):
    with gpiozero.LED(25), pytest.raises(flow.InputError, match="has that pin"):
        await bridge()()
    gpiozero.LED(12).close()
