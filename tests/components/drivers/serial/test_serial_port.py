import numpy as np
import pytest
import trio

import flow
from flow.testing import assert_replays
from flow_components.drivers.serial import ports
from flow_components.drivers.serial.messages import SerialRequest
from support.serial_devices import Terminal, device_node, ld06_packets, play, until


def round_room(millimetres, turns):
    return b"".join(ld06_packets(lambda degrees: millimetres, turns))


async def test_a_burst_loses_nothing_and_replays(tmp_path):
    scans = await play(tmp_path, "LD06", "scan", [round_room(2000, 1) * 400])
    assert len(scans) == 400
    assert all(np.all(scan.ranges == 2.0) for scan in scans)
    assert np.all(np.diff([scan.stamp for scan in scans]) > 0)
    await trio.to_thread.run_sync(assert_replays, tmp_path / "run")


async def test_a_device_that_returns_under_another_name_is_found_by_its_stable_id(
    tmp_path, monkeypatch
):
    link = tmp_path / "by-id" / "usb-Acme_Lidar"
    link.parent.mkdir()
    monkeypatch.setattr(ports, "STABLE_FOLDERS", (link.parent,))
    first = Terminal()
    link.symlink_to(first.path)
    with Terminal() as second:
        async with device_node(tmp_path, "LD06", "scan", port=first.path) as (scans,):
            with first:
                await first.write(round_room(1000, 2))
                await until(lambda: scans)
                link.unlink()
            await trio.sleep(0.2)
            link.symlink_to(second.path)
            await second.write(round_room(3000, 2))
            await until(lambda: len(scans) == 3)
    assert [set(scan.ranges) for scan in scans] == [{1.0}, {1.0}, {3.0}, {3.0}]


async def test_a_device_that_is_absent_at_the_start_is_waited_for(tmp_path, caplog):
    with Terminal() as terminal:
        async with device_node(tmp_path, "LD06", "scan", port=tmp_path / "lidar") as (scans,):
            await trio.sleep(0.2)
            (tmp_path / "lidar").symlink_to(terminal.path)
            await terminal.write(round_room(1000, 2))
            await until(lambda: scans)
    assert caplog.text.count("no such device") == 1


async def test_a_busy_port_refuses_the_run(tmp_path, graph):
    with Terminal() as terminal, ports.open_port(terminal.path, 9600).device:
        path = graph(f"nodes: {{lidar: {{use: LD06, params: {{port: {terminal.path}}}}}}}")
        with pytest.raises(flow.InputError, match="the port is busy"):
            await flow.run_graph_async(path, record=False, duration=5)


async def test_a_device_that_is_slow_to_take_bytes_blocks_nothing_and_gets_them_all(graph, nursery):
    data = bytes(range(256)) * 240  # more than a pseudo-terminal holds
    with Terminal() as terminal:
        path = graph(f"nodes: {{link: {{use: SerialPort, params: {{port: {terminal.path}}}}}}}")
        running = await nursery.start(
            lambda task_status: flow.run_graph_async(path, record=False, task_status=task_status)
        )
        heard, taken = [], bytearray()
        running.listen("link.received", heard.append)
        running.send("link.requests", SerialRequest(stamp=running.now, data=data))
        await terminal.write(b"alive")
        await until(lambda: any(batch.data for batch in heard))
        await until(lambda: taken.extend(terminal.read()) or len(taken) >= len(data))
        running.stop()
        await running.result()
    assert taken == data
