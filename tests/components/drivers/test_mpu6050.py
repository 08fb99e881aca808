import errno
import struct
import sys
from math import pi, radians

import pytest

import flow
from support.serial_devices import device_node, until


class Chip:
    """A bus with an MPU-6050 that lies level and turns about its x axis at 90 degrees a second."""

    def __init__(self):
        self.present = True
        self.power_up()

    def power_up(self):
        self.registers = {0x6B: 0x40, 0x75: 0x68, 0x1B: 0, 0x1C: 0}

    def open(self, port):
        pass

    def close(self):
        pass

    def _address(self, address):
        if not self.present or address != 0x68:
            raise OSError(errno.EREMOTEIO, "Remote I/O error")

    def read_byte_data(self, address, register):
        self._address(address)
        return self.registers[register]

    def write_byte_data(self, address, register, value):
        self._address(address)
        self.registers[register] = value

    def read_i2c_block_data(self, address, register, length):
        self._address(address)
        assert (register, length) == (0x3B, 14)
        if self.registers[0x6B] & 0x40:
            return [0] * 14
        one_g = (16384, 8192, 4096, 2048)[self.registers[0x1C] >> 3]
        one_degree = (131, 65.5, 32.8, 16.4)[self.registers[0x1B] >> 3]
        return list(struct.pack(">7h", 0, 0, one_g, -4000, round(90 * one_degree), 0, 0))


@pytest.fixture
def chip(monkeypatch):
    chip = Chip()
    monkeypatch.setattr("smbus2.SMBus", lambda: chip)
    return chip


@pytest.mark.parametrize(("turn", "push"), [(250, 2), (2000, 16)])
async def test_readings_are_in_si_units_at_any_full_scale(tmp_path, chip, turn, push):
    scales = {"gyro_range": turn, "acceleration_range": push}
    async with device_node(tmp_path, "MPU6050", "imu", **scales) as (samples,):
        await until(lambda: samples)
    assert samples[0].angular_velocity == pytest.approx((radians(90), 0, 0), rel=0.002)
    assert samples[0].acceleration == pytest.approx((0, 0, 9.80665))


async def test_readings_are_turned_to_the_base_and_freed_of_bias(tmp_path, chip):
    settings = {"orientation": [0, 0, pi / 2], "gyro_bias": [0, 0, 0.25]}
    async with device_node(tmp_path, "MPU6050", "imu", **settings) as (samples,):
        await until(lambda: samples)
    assert samples[0].angular_velocity == pytest.approx((0, radians(90), -0.25), abs=0.002)


async def test_it_is_set_up_again_after_a_loose_wire_or_a_dip_in_power(tmp_path, chip, caplog):
    chip.present = False
    async with device_node(tmp_path, "MPU6050", "imu") as (samples,):
        await until(lambda: "no MPU-6050 answers at 0x68" in caplog.text)
        chip.present = True
        await until(lambda: samples)
        chip.power_up()
        await until(lambda: len(samples) > 5)
    assert "lost its settings" in caplog.text
    assert samples[-1].acceleration[2] == pytest.approx(9.80665)


async def test_a_missing_bus_is_refused_with_the_way_to_turn_it_on(graph, tmp_path):
    path = graph(f"nodes: {{imu: {{use: MPU6050, params: {{port: {tmp_path}/i2c-1}}}}}}")
    with pytest.raises(flow.InputError, match=r"no such I2C bus\n.*raspi-config"):
        await flow.run_graph_async(path, record=False)


async def test_a_missing_extra_is_all_that_is_said(graph, monkeypatch, caplog):
    caplog.set_level("INFO")
    monkeypatch.setitem(sys.modules, "smbus2", None)
    with pytest.raises(flow.InputError, match="smbus2 is not installed"):
        await flow.run_graph_async(graph("nodes: {imu: {use: MPU6050}}"), record=False)
    assert "raised" not in caplog.text
