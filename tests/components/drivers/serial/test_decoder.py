from flow.testing import Harness
from flow_components.drivers.gps.receiver import GpsDecoder
from flow_components.drivers.lidars.ld06 import LD06Decoder
from flow_components.drivers.lidars.rplidar import RPLidarDecoder
from flow_components.drivers.serial.messages import SerialBytes
from support.serial_devices import decode, ld06_packets


def at_half_the_baud_rate(data):
    """What a UART makes of a stream that is sent twice as fast as it expects."""
    bits = [bit for byte in data for bit in (0, *(byte >> n & 1 for n in range(8)), 1)]
    place, misread = 0, bytearray()
    while place + 20 < len(bits):
        if bits[place]:
            place += 1
        else:
            misread.append(sum(bits[place + 3 + 2 * n] << n for n in range(8)))
            place += 19
    return bytes(misread)


def test_a_wrong_baud_rate_is_named_once_with_the_right_one(caplog):
    garbled = at_half_the_baud_rate(b"".join(ld06_packets(lambda degrees: 1500, turns=1)))
    with Harness(LD06Decoder) as lidar:
        lidar.feed("received", SerialBytes(stamp=0.0, data=b"", opened=True))
        for _ in range(100):
            lidar.feed("received", SerialBytes(stamp=lidar.now, data=garbled))
            lidar.advance(0.1)
        assert "baud rate is probably wrong" in caplog.text
    assert caplog.text.count("set `baud`: 230400") == 1
    assert not lidar.sent("scan")


def test_a_wrong_baud_rate_is_named_even_in_a_short_run(caplog):
    decode(GpsDecoder, [at_half_the_baud_rate(b"$GPGGA,,,,,,0,,,,,,,,*66\r\n" * 20)])
    assert "baud rate is probably wrong" in caplog.text


def test_a_silent_device_is_explained_and_asked_again(caplog):
    with Harness(RPLidarDecoder) as lidar:
        lidar.feed("received", SerialBytes(stamp=0.0, data=b"", opened=True))
        lidar.advance(4)
    assert "sends nothing" in caplog.text and "460800 for a C1" in caplog.text
    assert [request.data for request in lidar.sent("requests")].count(b"\xa5\x20") == 2
