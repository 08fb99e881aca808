"""Byte streams of serial devices, built bit by bit from their protocols, and ports to feed."""

import contextlib
import os
import pty
import struct
import tty
from functools import reduce
from operator import xor

import trio

import flow
from flow.testing import Harness
from flow_components.drivers.serial.messages import SerialBytes


def ld06_packet(first, last, millimetres):
    body = struct.pack("<BBHH", 0x54, 0x2C, 3600, round(first * 100) % 36000)
    body += b"".join(struct.pack("<HB", each, 200) for each in millimetres)
    body += struct.pack("<HH", round(last * 100) % 36000, 0)
    crc = 0
    for byte in body:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ (0x4D if crc & 0x80 else 0)) & 0xFF
    return body + bytes([crc])


def ld06_packets(millimetres_at, turns, points=480):
    """`millimetres_at` is given degrees clockwise."""
    angles = [360 * number / points for number in range(turns * points)]
    dozens = [angles[start : start + 12] for start in range(0, len(angles), 12)]
    return [ld06_packet(d[0], d[-1], [millimetres_at(a % 360) for a in d]) for d in dozens]


def scip_line(text):
    return text + bytes([sum(text) % 64 + 48]) + b"\n"


def scip_scan(millimetres, first=0, command=b"MD", cluster=1):
    width = 2 if command.endswith(b"S") else 3
    data = bytes(48 + (n >> 6 * place) % 64 for n in millimetres for place in range(width)[::-1])
    echo = command + b"%04d%04d%02d" % (first, first + cluster * len(millimetres) - 1, cluster)
    head = echo + b"000\n99b\n" if command.startswith(b"M") else echo + b"\n00P\n"
    blocks = [data[start : start + 64] for start in range(0, len(data), 64)]
    return head + b"".join(map(scip_line, [b"0000", *blocks])) + b"\n"


def scip_specification(**settings):
    lines = [f"{key}:{value}".encode() for key, value in settings.items()]
    return b"PP\n00P\n" + b"".join(t + b";" + scip_line(t)[-2:] for t in lines) + b"\n"


def nmea(body):
    return f"${body}*{reduce(xor, body.encode()):02X}\r\n".encode()


def in_pieces(data, rng, largest):
    place = 0
    while place < len(data):
        size = int(rng.integers(1, largest + 1))
        yield data[place : place + size]
        place += size


def decode(decoder, pieces, **parameters):
    """The harness of a decoder that has been given these pieces, and has stopped."""
    with Harness(decoder, **parameters) as harness:
        harness.feed("received", SerialBytes(stamp=0.0, data=b"", opened=True))
        for piece in pieces:
            harness.advance(0.001)
            harness.feed("received", SerialBytes(stamp=harness.now, data=piece))
    return harness


class Terminal:
    """The device's end of a pseudo-terminal."""

    def __init__(self):
        self.master, self.slave = pty.openpty()
        tty.setraw(self.slave)
        os.set_blocking(self.master, False)
        self.path = os.ttyname(self.slave)

    async def write(self, data):
        while data:
            await trio.lowlevel.wait_writable(self.master)
            with contextlib.suppress(BlockingIOError):
                data = data[os.write(self.master, data) :]

    def read(self):
        try:
            return os.read(self.master, 65536)
        except BlockingIOError:
            return b""

    def __enter__(self):
        return self

    def __exit__(self, *error):
        os.close(self.master)
        os.close(self.slave)


async def until(condition):
    with trio.fail_after(30):
        while not condition():
            await trio.sleep(0.005)


@contextlib.asynccontextmanager
async def device_node(folder, kind, *outputs, **parameters):
    """Runs one node, recording in `folder / "run"`. Yields a growing list for each output."""
    path = folder / "device.yaml"
    settings = ", ".join(f"{name}: {value}" for name, value in parameters.items())
    path.write_text(f"nodes:\n  device:\n    use: {kind}\n    params: {{{settings}}}\n")
    async with trio.open_nursery() as nursery:
        running = await nursery.start(
            lambda task_status: flow.run_graph_async(
                path, out=folder / "run", task_status=task_status
            )
        )
        heard = [[] for _ in outputs]
        for output, messages in zip(outputs, heard, strict=True):
            running.listen(f"device.{output}", messages.append)
        yield heard
        running.stop()
        assert (await running.result()).status == 0


async def play(folder, kind, output, pieces):
    """What a device's node sends for bytes that come through a pseudo-terminal."""
    with Terminal() as terminal:
        async with device_node(folder, kind, output, "bytes", port=terminal.path) as (sent, read):
            total = 0
            for piece in pieces:
                await terminal.write(piece)
                total += len(piece)
            await until(lambda: sum(len(batch.data) for batch in read) == total)
    return sent
