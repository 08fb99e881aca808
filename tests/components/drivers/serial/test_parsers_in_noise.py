"""Properties of every parser, over seeded streams of damage and noise."""

import tracemalloc

import numpy as np
import pytest

from flow_components.drivers.gps.nmea import NmeaParser
from flow_components.drivers.gps.receiver import GpsDecoder
from flow_components.drivers.lidars.hokuyo import HokuyoDecoder
from flow_components.drivers.lidars.ld06 import LD06Decoder, LD06Parser
from flow_components.drivers.lidars.rplidar import RPLidarDecoder
from flow_components.drivers.lidars.rplidar_protocol import RPLidarParser
from flow_components.drivers.lidars.scip import ScipParser
from flow_components.drivers.lidars.turns import Points, TurnCutter
from flow_components.drivers.serial.framing import Tally
from flow_tools.emulation.rplidar import RPLidarEmulator
from support.serial_devices import decode, in_pieces, ld06_packets, nmea, scip_scan

# In each protocol's frames every value is different, so what comes out says which were read.


def ld06():
    counter = iter(range(500, 9000))
    return b"", ld06_packets(lambda degrees: next(counter), turns=2)


def rplidar(model, request, size, seconds):
    device = RPLidarEmulator(lambda bearings: 0.5 + np.arange(len(bearings)) / 1000, model=model)
    descriptor = device.receive(b"\xa5\xf0\x02\x94\x02\xc1" + request)
    data = device.advance(seconds)
    return descriptor, [data[start : start + size] for start in range(0, len(data), size)]


def scip():
    return b"", [scip_scan(range(100 * n, 100 * n + 50)) for n in range(1, 61)]


def gps():
    return b"", [
        nmea(f"GPGGA,1200{n:02},48{n:02}.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,")
        for n in range(60)
    ]


def millimetres(events):
    events = [events] if isinstance(events, Points) else events
    return [n for e in events if isinstance(e, Points) for n in np.rint(1000 * e.metres).tolist()]


def sweeps(events):
    return [n for event in events for n in getattr(event, "millimetres", ())]


def latitudes(reports):
    return [report.place[0] for report in reports]


EXPRESS = b"\xa5\x82\x05\0\0\0\0\0\x22"
PROTOCOLS = {
    "ld06": (ld06(), LD06Parser, millimetres, LD06Decoder),
    "standard": (rplidar("a2", b"\xa5\x20", 5, 0.2), RPLidarParser, millimetres, RPLidarDecoder),
    "express": (rplidar("a2", EXPRESS, 84, 0.6), RPLidarParser, millimetres, RPLidarDecoder),
    "dense": (rplidar("c1", EXPRESS, 84, 0.6), RPLidarParser, millimetres, RPLidarDecoder),
    "scip": (scip(), ScipParser, sweeps, HokuyoDecoder),
    "nmea": (gps(), NmeaParser, latitudes, GpsDecoder),
}
every_protocol = pytest.mark.parametrize("protocol", PROTOCOLS)


def parse(protocol, pieces):
    _, kind, values_of, _ = PROTOCOLS[protocol]
    tally = Tally()
    parser = kind(tally)
    values = [value for piece in pieces for value in values_of(parser.feed(piece))]
    return values + (values_of(parser.flush()) if hasattr(parser, "flush") else []), tally


def mangled(frames, rng):
    """Noise that looks like the protocol: scraps of frames, with bytes changed, among others."""
    stream = b"".join(frames)
    scraps = []
    for start in rng.integers(len(stream), size=30):
        scrap = bytearray(stream[start : start + rng.integers(1, 400)])
        scrap[rng.integers(len(scrap))] = rng.integers(256)
        scraps += [scrap, rng.bytes(rng.integers(20))]
    return b"".join(scraps)


@every_protocol
def test_how_the_stream_is_cut_changes_nothing(protocol):
    head, frames = PROTOCOLS[protocol][0]
    stream = head + b"".join(frames)
    whole, tally = parse(protocol, [stream])
    assert (tally.frames, tally.damaged, tally.skipped_bytes) == (len(frames), 0, 0)
    assert len(set(whole)) == len(whole) and len(whole) % len(frames) == 0
    for largest in (1, 7, 300):
        assert parse(protocol, in_pieces(stream, np.random.default_rng(0), largest)) == (
            whole,
            tally,
        )


@every_protocol
@pytest.mark.parametrize("damage", ["flipped", "cut short", "noise before", "false header"])
def test_only_the_damaged_frame_is_lost(protocol, damage):
    head, frames = PROTOCOLS[protocol][0]
    clean = parse(protocol, [head + b"".join(frames)])[0]
    each, rng = len(clean) // len(frames), np.random.default_rng(1)
    for _ in range(25):
        victim = int(rng.integers(30, len(frames) - 5))
        frame = bytearray(frames[victim])
        if damage == "flipped":
            frame[rng.integers(len(frame) - 2)] ^= 1 << rng.integers(8)
        elif damage == "cut short":
            del frame[rng.integers(1, len(frame) - 2) :]
        elif damage == "noise before":
            frame[:0] = rng.bytes(rng.integers(1, 600))
        else:
            frame[:0] = frames[0][:2] + b"\xff\xff\xff\xff"
        stream = head + b"".join([*frames[:victim], frame, *frames[victim + 1 :]])
        values, tally = parse(protocol, in_pieces(stream, rng, 500))
        others = clean[: victim * each] + clean[(victim + 1) * each :]
        assert set(values) >= set(clean if "before" in damage or "header" in damage else others)
        if protocol != "standard":  # which has no checksum
            assert values in (clean, others)
            assert tally.damaged == 1 or values == clean


@every_protocol
def test_good_frames_after_noise_are_recovered(protocol):
    head, frames = PROTOCOLS[protocol][0]
    stream = head + b"".join(frames)
    clean = parse(protocol, [stream])[0]
    for seed in range(15):
        rng = np.random.default_rng(seed)
        values = parse(protocol, in_pieces(mangled(frames, rng) + stream, rng, 900))[0]
        assert values[-len(clean) :] == clean


@every_protocol
def test_pure_noise_decodes_to_nothing(protocol):
    rng = np.random.default_rng(2)
    assert parse(protocol, in_pieces(rng.bytes(300_000), rng, 4000))[0] == []


@every_protocol
def test_no_bytes_crash_a_decoder(protocol):
    (head, frames), *_, decoder = PROTOCOLS[protocol]
    rng = np.random.default_rng(3)
    stream = b"".join(mangled([head, *frames], rng) for _ in range(20))
    stream += b"".join(bytes([byte]) * 200 for byte in range(256))
    harness = decode(decoder, in_pieces(stream, rng, 2000))
    assert harness.failure is None and harness.sent("health")[-1].skipped_bytes > 0


@every_protocol
def test_no_bytes_make_a_parser_grow(protocol):
    (_, frames), kind, *_ = PROTOCOLS[protocol]
    rng = np.random.default_rng(4)
    endless = [frames[0][:-3], b"0" * 4000, b"\0" * 4000, frames[0][:2] * 500]
    endless += [mangled(frames, rng), b"MD0000999901000\n99b\n00000\n" + (b"0" * 65 + b"\n") * 50]
    for piece in endless:
        parser = kind(Tally())
        parser.feed(frames[0][:-3] + piece)
        tracemalloc.start()
        for _ in range(30):
            parser.feed(piece)
        held = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        assert held < 25_000


def test_a_stalled_head_does_not_make_a_turn_grow():
    cutter = TurnCutter()
    tracemalloc.start()
    for _ in range(200):
        assert not cutter.feed(Points(np.full(1000, 5.0), np.ones(1000)), 0.0, 0.0)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 400_000
