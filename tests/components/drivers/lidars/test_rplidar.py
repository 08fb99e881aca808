import contextlib
import itertools
import os
import struct
import threading
from functools import reduce
from operator import xor

import numpy as np
import pytest
import rplidar
import serial
import trio

import flow
from flow_components.drivers.lidars.rplidar import RPLidarDecoder
from flow_components.drivers.lidars.rplidar_protocol import RPLidarParser
from flow_components.drivers.lidars.turns import Points, join
from flow_components.drivers.serial.framing import Tally
from flow_tools.emulation.rplidar import RPLidarEmulator
from support.serial_devices import Terminal, decode, device_node, in_pieces, until

MOTOR_ON = b"\xa5\xf0\x02\x94\x02\xc1"
STANDARD, EXPRESS = b"\xa5\x20", b"\xa5\x82\x05\0\0\0\0\0\x22"
FORMATS = [("a1", STANDARD), ("a2", EXPRESS), ("c1", EXPRESS)]


def room(bearings):
    """Walls 3 m ahead, 1 m to the left, 2 m behind and 4 m to the right, and an open door."""
    ahead, left = np.cos(bearings), np.sin(bearings)
    walls = 1 / np.max([ahead / 3, left / 1, -ahead / 2, -left / 4], axis=0)
    return np.where(np.abs(bearings - 0.2) < 0.05, np.inf, walls)


def bearings_of(scan):
    return scan.angle_min + scan.angle_step * np.arange(len(scan.ranges))


def assert_shows_the_room(scan):
    assert len(scan.ranges) == 400
    np.testing.assert_allclose(scan.ranges, room(bearings_of(scan)), atol=0.004)


@contextlib.contextmanager
def emulated(device):
    """A port on which the emulator answers."""
    done = threading.Event()

    def serve():
        while not done.wait(0.01):
            with contextlib.suppress(BlockingIOError):
                os.write(terminal.master, device.receive(terminal.read()) + device.advance(0.01))
        device.receive(terminal.read())

    with Terminal() as terminal:
        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield terminal.path
        finally:
            done.set()
            thread.join()


@pytest.mark.parametrize("model", ["a1", "a2", "c1"])
@pytest.mark.parametrize("mode", ["standard", "express"])
async def test_it_starts_shows_the_room_and_stops_the_motor(tmp_path, model, mode):
    device = RPLidarEmulator(room, model=model)
    with emulated(device) as port:
        async with device_node(tmp_path, "RPLidar", "scan", port=port, mode=mode) as (scans,):
            await until(lambda: len(scans) >= 2)
    for scan in scans[:2]:
        assert_shows_the_room(scan)
    assert not device.scanning and device.motor_running == (model == "a1")


async def test_an_a1s_motor_is_run_and_stopped_through_dtr(tmp_path, monkeypatch):
    levels = []
    monkeypatch.setattr(serial.Serial, "_update_dtr_state", lambda port: levels.append(port.dtr))
    with emulated(RPLidarEmulator(room, model="a1")) as port:
        async with device_node(tmp_path, "RPLidar", "scan", port=port) as (scans,):
            await until(lambda: scans)
            assert levels[-1] is False
    assert levels[-1] is True


class Crash(flow.Component):
    scan = flow.Input(RPLidarDecoder.scan.message_type)

    @flow.on(scan)
    def take(self, scan):
        raise RuntimeError("a bug")


async def test_the_motor_stops_when_another_node_raises(graph):
    device = RPLidarEmulator(room)
    with emulated(device) as port:
        path = graph(f"""
            nodes:
              lidar: {{use: RPLidar, params: {{port: {port}}}}}
              crash: {{use: Crash, inputs: {{scan: lidar.scan}}}}
            """)
        assert (await flow.run_graph_async(path, record=False, duration=30)).status == 1
    assert not device.motor_running and not device.scanning


async def test_it_starts_though_the_device_is_still_streaming_in_another_mode(tmp_path):
    device = RPLidarEmulator(room)
    device.receive(MOTOR_ON + EXPRESS)
    with emulated(device) as port:
        await trio.sleep(0.05)
        async with device_node(tmp_path, "RPLidar", "scan", "bytes", port=port) as (scans, read):
            await until(lambda: b"\x40\x81" in b"".join(batch.data for batch in read))
            scans.clear()
            await until(lambda: len(scans) >= 3)
    assert_shows_the_room(scans[2])


@pytest.mark.parametrize(("model", "command"), FORMATS)
@pytest.mark.parametrize("largest", [3, 100_000])
def test_a_stream_that_is_joined_with_no_descriptor_decodes(model, command, largest):
    device = RPLidarEmulator(room, model=model)
    device.receive(MOTOR_ON + command)
    pieces = in_pieces(device.advance(0.4)[333:], np.random.default_rng(0), largest)
    scans = decode(RPLidarDecoder, pieces).sent("scan")
    assert len(scans) == 3
    assert_shows_the_room(scans[0])
    assert_shows_the_room(scans[1])


def test_the_angle_offsets_of_a_capsule_are_taken_off():
    def capsule(degrees):
        # 1000 mm with an offset of 0b11_0101 eighths, and 2000 mm with one of 0b01_0010.
        cabin = struct.pack("<HHB", 1000 << 2 | 0b11, 2000 << 2 | 0b01, 0b0010_0101)
        body = struct.pack("<H", degrees * 64) + cabin * 16
        check = reduce(xor, body)
        return bytes([0xA0 | check % 16, 0x50 | check // 16]) + body

    events = RPLidarParser(Tally()).feed(b"\xa5\x5a\x54\0\0\x40\x82" + capsule(100) + capsule(132))
    points = join([event for event in events if isinstance(event, Points)])
    assert list(points.metres[:2]) == [1, 2]
    assert list(points.degrees[:3]) == [100 - 53 / 8, 101 - 18 / 8, 102 - 53 / 8]


def test_points_that_parallax_puts_out_of_order_still_make_one_scan_a_turn():
    stream = b""
    for number in range(10, 5 * 360):
        seen = number % 7 < 4
        angle = (number - 7 * seen) % 360 * 64
        stream += struct.pack("<BHH", 2, angle << 1 | 1, 8000 * seen)
    scans = decode(RPLidarDecoder, [stream]).sent("scan")
    assert [len(scan.ranges) for scan in scans] == [360] * 5
    assert all(abs(np.sum(scan.ranges == 2) - 360 * 4 / 7) < 8 for scan in scans)


def test_a_protection_stop_is_reported_and_reset(caplog):
    lidar = decode(RPLidarDecoder, [b"\xa5\x5a\x03\0\0\0", b"\x06\x02\x01", b"\x80"])
    assert "fault 0x8001" in caplog.text
    assert lidar.sent("requests")[-1].data == b"\xa5\x40"


@pytest.mark.parametrize(("mode", "its_name"), [("standard", "normal"), ("express", "express")])
async def test_an_independent_client_gets_the_same_points(tmp_path, monkeypatch, mode, its_name):
    with emulated(RPLidarEmulator(room)) as port:
        async with device_node(tmp_path, "RPLidar", "scan", port=port, mode=mode) as (scans,):
            await until(lambda: scans)

    monkeypatch.setattr(serial.Serial, "setDTR", lambda port, level: None)  # a pty has none
    with emulated(RPLidarEmulator(room)) as port:
        client = rplidar.RPLidar(port, timeout=30)
        assert client.get_info()["model"] == 0x28 and client.get_health() == ("Good", 0)
        measures = list(itertools.islice(client.iter_measures(its_name, max_buf_meas=False), 400))
        client.disconnect()

    degrees, millimetres = np.array([measure[2:] for measure in measures]).T
    if mode == "express":  # it numbers a capsule's points from 1, and Slamtec's SDK from 0
        degrees -= 360 / 400
    places = (-np.radians(degrees) - scans[0].angle_min) / scans[0].angle_step
    beams = np.rint(places).astype(int)
    assert np.abs(places - beams).max() < 0.03 and len(set(beams % 400)) == 400
    theirs = np.where(millimetres > 0, millimetres / 1000, np.inf).astype(np.float32)
    np.testing.assert_array_equal(scans[0].ranges[beams % 400], theirs)
