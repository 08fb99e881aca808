"""InvenSense's MPU-6050 gyroscope and accelerometer, on an I2C bus."""

import struct
from math import radians
from typing import Annotated, Literal

import numpy as np
import trio

import flow
from flow_components.drivers.pi_packages import import_pi_package
from flow_components.drivers.serial.ports import back_off, owning_group
from flow_components.geometry import Rotation
from flow_components.messages import Imu

Vector = tuple[float, float, float]

_SAMPLE_RATE_DIVIDER, _CONFIG, _GYRO_CONFIG, _ACCEL_CONFIG = 0x19, 0x1A, 0x1B, 0x1C
_MEASUREMENTS, _POWER, _WHO_AM_I = 0x3B, 0x6B, 0x75
_SAMPLE = struct.Struct(">3h2x3h")  # acceleration, the temperature, and then rotation
_AWAKE_ON_THE_GYRO_CLOCK = 0x01
_IDENTITIES = (0x68, 0x70, 0x71, 0x72, 0x73, 0x98)  # its own, and its relatives' and clones'
_GYRO_RANGES, _ACCELERATION_RANGES = (250, 500, 1000, 2000), (2, 4, 8, 16)
_BANDWIDTHS = {1: 188, 2: 98, 3: 42, 4: 20, 5: 10, 6: 5}  # hertz, by the filter's setting
_SETTLING_SECONDS = 0.1
_GRAVITY = 9.80665


def read_sample(data: bytes, gyro_range: int, acceleration_range: int) -> tuple[Vector, Vector]:
    """Angular velocity and acceleration in SI units, along the chip's own axes."""
    ax, ay, az, gx, gy, gz = _SAMPLE.unpack(data)
    turn, push = radians(gyro_range) / 2**15, _GRAVITY * acceleration_range / 2**15
    return (gx * turn, gy * turn, gz * turn), (ax * push, ay * push, az * push)


class MPU6050(flow.Driver, hardware=True):
    """An MPU-6050. It is set up again whenever it stops answering or loses power."""

    port: str = "/dev/i2c-1"
    """The I2C bus."""
    address: Literal[0x68, 0x69] = 0x68
    """0x69 if the pin AD0 is high."""
    period: Annotated[float, flow.Bounds(ge=0.002)] = 0.02
    """Seconds between samples. The chip's low-pass filter is set to suit."""
    gyro_range: Literal[250, 500, 1000, 2000] = 500
    """Degrees a second at full scale."""
    acceleration_range: Literal[2, 4, 8, 16] = 4
    """Multiples of g at full scale."""
    orientation: Vector = (0.0, 0.0, 0.0)
    """[roll, pitch, yaw] of the chip on the base, in radians."""
    gyro_bias: Vector = (0.0, 0.0, 0.0)
    """Radians a second that are taken off: the mean `angular_velocity` of a run at rest."""

    imu = flow.Output(Imu)
    """Along the base's axes."""

    def start(self) -> None:
        self._bus = import_pi_package("smbus2").SMBus()
        self._to_base = Rotation.from_euler(*self.orientation).to_matrix()
        try:
            self._bus.open(self.port)
        except PermissionError:
            raise flow.InputError(
                f"{self.port}: no permission to open the bus\n  run `sudo usermod -aG "
                f"{owning_group(self.port, 'i2c')} $USER`, then log in again"
            ) from None
        except OSError:
            raise flow.InputError(
                f"{self.port}: no such I2C bus\n"
                "  turn it on with `sudo raspi-config nonint do_i2c 0`, or set port"
            ) from None

    async def run(self) -> None:
        waits, complaint = back_off(), ""
        while True:
            try:
                await trio.to_thread.run_sync(self._set_up)
                await self.sleep(_SETTLING_SECONDS)
                due = self.now
                # After a dip in its power it sleeps, and every register reads 0.
                while any(data := await trio.to_thread.run_sync(self._fetch)):
                    self._send(data)
                    waits, complaint = back_off(), ""
                    due = max(due + self.period, self.now)
                    await self.sleep(due - self.now)
                cause = "the MPU-6050 has lost its settings"
            except OSError as error:
                cause = f"no MPU-6050 answers at {self.address:#x}: {error.strerror or error}"
            if cause != complaint:
                complaint = cause
                self.log.warning(
                    f"{self.port}: {cause}\n"
                    "  check its wires and power; `i2cdetect -y 1` lists what is on the bus"
                )
            await self.sleep(next(waits))

    def stop(self) -> None:
        if bus := getattr(self, "_bus", None):  # start() may have been refused
            bus.close()

    def _set_up(self) -> None:
        identity = self._bus.read_byte_data(self.address, _WHO_AM_I)
        if identity not in _IDENTITIES:
            raise OSError(f"the chip there calls itself {identity:#x}")
        below_nyquist = (key for key, hertz in _BANDWIDTHS.items() if hertz <= 0.5 / self.period)
        for register, value in (
            (_POWER, _AWAKE_ON_THE_GYRO_CLOCK),
            (_SAMPLE_RATE_DIVIDER, 0),
            (_CONFIG, next(below_nyquist, max(_BANDWIDTHS))),
            (_GYRO_CONFIG, _GYRO_RANGES.index(self.gyro_range) << 3),
            (_ACCEL_CONFIG, _ACCELERATION_RANGES.index(self.acceleration_range) << 3),
        ):
            self._bus.write_byte_data(self.address, register, value)

    def _fetch(self) -> bytes:
        # In one burst, so that all six values are from the same instant.
        return bytes(self._bus.read_i2c_block_data(self.address, _MEASUREMENTS, _SAMPLE.size))

    def _send(self, data: bytes) -> None:
        sample = np.array(read_sample(data, self.gyro_range, self.acceleration_range))
        turn, push = sample @ self._to_base.T
        self.imu.send(
            Imu(
                stamp=self.now,
                angular_velocity=tuple((turn - self.gyro_bias).tolist()),
                acceleration=tuple(push.tolist()),
            )
        )
