import sys
from math import inf

import pytest
from gpiozero import Device
from gpiozero.pins.mock import MockFactory, MockPin

import flow
from support.serial_devices import Terminal, device_node, until


class Trigger(MockPin):
    """Answers each pulse with an echo, timed on the factory's own clock and not the machine's."""

    widths = ()

    def _set_state(self, value):
        was_high = self.state
        super()._set_state(value)
        if was_high and not value and self.widths:
            self.factory.pin(24).drive_high()
            self.factory.clock += self.widths.pop(0)
            self.factory.pin(24).drive_low()


@pytest.fixture
def trigger(monkeypatch):
    factory = MockFactory()
    factory.clock = 0.0
    factory.ticks = lambda: factory.clock
    # A mock pin stamps its edges from the real clock.
    monkeypatch.setattr("gpiozero.pins.mock.monotonic", factory.ticks)
    monkeypatch.setattr(Device, "pin_factory", factory)
    return factory.pin(23, pin_class=Trigger)


async def test_an_echo_is_a_range_and_a_time_out_is_infinity(tmp_path, trigger):
    trigger.widths = [58e-6 * 100, 0.038, 58e-6 * 30]  # the data sheet's 58 us to a centimetre
    async with device_node(tmp_path, "Sonar", "range", period=0.06, mount=[0.1, 0, 0]) as (ranges,):
        await until(lambda: len(ranges) == 3)
    assert [reading.metres for reading in ranges] == pytest.approx([1.0, inf, 0.3], rel=0.01)
    assert ranges[0].mount.x == 0.1


async def test_a_sonar_that_is_not_wired_does_not_report_open_space(tmp_path, trigger, caplog):
    async with device_node(tmp_path, "Sonar", "range") as (ranges,):
        await until(lambda: "no pulse comes on GPIO 24" in caplog.text)
    assert not ranges


async def test_one_pin_for_both_jobs_is_refused(graph, trigger):
    with pytest.raises(flow.InputError, match="give each its own"):
        await flow.run_graph_async(
            graph("nodes: {s: {use: Sonar, params: {echo: 23}}}"), record=False
        )


async def test_a_missing_extra_is_named_with_its_command(graph, monkeypatch):
    monkeypatch.setitem(sys.modules, "gpiozero", None)
    with pytest.raises(flow.InputError, match="pip install gpiozero"):
        await flow.run_graph_async(graph("nodes: {sonar: {use: Sonar}}"), record=False)


async def test_on_a_board_each_whole_line_of_centimetres_is_a_range(tmp_path):
    with Terminal() as board:
        options = {"port": board.path, "trigger": 7, "period": 0.06}
        async with device_node(tmp_path, "Sonar", "range", **options) as (ranges,):
            # The first could be the tail of 125, and so is not believed.
            for answer in (b"5\r\n", b"100\r\n", b"1\xff2\r\n", b"0\r\n", b"30.5\n"):
                await until(lambda: b"p 7\r" in board.read())
                await board.write(answer)
            await until(lambda: len(ranges) == 3)
    assert [reading.metres for reading in ranges] == pytest.approx([1.0, inf, 0.305], rel=0.01)
