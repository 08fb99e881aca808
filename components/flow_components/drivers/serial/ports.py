"""Find and open a serial device, and say why when that fails.

A port is named by its path, by its stable id (a name in /dev/serial/by-id), or by its USB vendor
and product as `lsusb` prints them: `10c4:ea60`, or `10c4:ea60:SERIAL` to tell twins apart.
"""

import contextlib
import errno
import grp
import os
import re
import stat
import termios
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import serial
from serial.tools import list_ports

import flow

# udev keeps these links. A device with no serial number may be known only by its socket.
STABLE_FOLDERS = (Path("/dev/serial/by-id"), Path("/dev/serial/by-path"))

_USB_ID = re.compile(r"(?:usb:)?([0-9a-f]{4}):([0-9a-f]{4})(?::(.+))?", re.IGNORECASE)


class PortError(flow.InputError):
    """A port cannot be opened. The text gives the cause and the fix."""

    def __init__(self, port: str, cause: str, fix: str, *, absent: bool = False) -> None:
        super().__init__(f"{port}: {cause}\n  {fix}")
        self.absent = absent
        """Nothing is there, so plugging the device in may be all that it takes."""


class OpenPort(NamedTuple):
    """A device that has been found and opened."""

    device: serial.Serial
    """Its reads and writes do not wait."""
    stable_name: str
    """What to open next time, to get this same device under whatever name it returns."""


class _KeepingSerial(serial.Serial):
    """pyserial empties the input as it opens a port; this one keeps what has already come."""

    def _reset_input_buffer(self) -> None:
        if self.is_open:
            termios.tcflush(self.fileno(), termios.TCIFLUSH)


def open_port(name: str, baud: int, *, keep_input: bool = False) -> OpenPort:
    """Open a port for this process alone, with 8 data bits, no parity and 1 stop bit.

    It may block for a moment, so a driver calls it in a thread. Raises `PortError`.
    """
    path = find_port(name)
    kind = _KeepingSerial if keep_input else serial.Serial
    try:
        device = kind(path, baud, timeout=0, write_timeout=0, exclusive=True)
    except (ValueError, OverflowError):
        raise PortError(
            name, f"the port cannot run at {baud} baud", "set baud to the device's own rate"
        ) from None
    except (OSError, termios.error) as error:
        raise explain_failure(name, path, error) from None
    return OpenPort(device, stable_name(name))


def close_port(device: serial.Serial) -> None:
    """Close a port whose device may be gone."""
    with contextlib.suppress(OSError):
        device.close()


def find_port(name: str) -> str:
    """The path of the device that a path, a stable id or a USB id names. Raises `PortError`."""
    if usb := _USB_ID.fullmatch(name):
        return _find_usb(name, int(usb[1], 16), int(usb[2], 16), usb[3])
    places = [os.path.expanduser(name)]
    if "/" not in name:
        places += [str(folder / name) for folder in (*STABLE_FOLDERS, Path("/dev"))]
    for place in places:
        if name and _may_exist(place):
            return place
    raise _absent(name)


def stable_name(name: str) -> str:
    """A name for the device now at `name` that will still be right after it is plugged in again."""
    if _USB_ID.fullmatch(name):
        return name
    try:
        path = find_port(name)
    except PortError:
        return name
    if Path(path).is_symlink():  # udev's or the user's own, and kept up by whoever made it
        return path
    target = os.path.realpath(path)
    return next((str(link) for link in _stable_links() if os.path.realpath(link) == target), name)


def explain_failure(name: str, path: str, error: Exception) -> PortError:
    """The cause and the fix for an error in opening the device at `path`."""
    number = error.args[0] if error.args else None
    if number in (errno.EACCES, errno.EPERM):
        return PortError(
            name,
            "no permission to open the port",
            f"run `sudo usermod -aG {owning_group(path, 'dialout')} $USER`, then log in again",
        )
    if number in (errno.EBUSY, errno.EAGAIN):
        return PortError(
            name,
            "the port is busy: another program or node has it open",
            f"`fuser -v {path}` names it; ModemManager, gpsd and a serial console are common",
        )
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO, errno.EIO):
        return _absent(name)
    if not _is_character_device(path) or str(errno.ENOTTY) in str(error):
        return PortError(name, "this is not a serial port", _ports_present())
    return PortError(name, f"cannot open the port: {error}", "unplug it and plug it in again")


def owning_group(path: str, usual: str) -> str:
    """The group that a user must join to use a device."""
    try:
        group = grp.getgrgid(Path(path).stat().st_gid).gr_name
    except (OSError, KeyError):
        return usual
    return usual if group == "root" else group


def back_off(first: float = 0.05, longest: float = 1.0) -> Iterator[float]:
    """Seconds to wait before each further try at a port."""
    wait = first
    while True:
        yield wait
        wait = min(2 * wait, longest)


def _find_usb(name: str, vendor: int, product: int, number: str | None) -> str:
    matches = sorted(
        port.device
        for port in list_ports.comports()
        if (port.vid, port.pid) == (vendor, product) and number in (None, port.serial_number)
    )
    if not matches:
        raise _absent(name)
    if len(matches) > 1:
        choices = ", ".join(stable_name(match) for match in matches)
        raise PortError(name, f"{len(matches)} devices have this USB id", f"name one: {choices}")
    return matches[0]


def _stable_links() -> Iterator[Path]:
    for folder in STABLE_FOLDERS:
        try:
            yield from sorted(folder.iterdir())
        except OSError:
            continue  # udev removes the folder with its last link


def _may_exist(path: str) -> bool:
    try:
        Path(path).stat()
    except PermissionError:
        return True  # opening it will explain
    except (OSError, ValueError):
        return False
    return True


def _is_character_device(path: str) -> bool:
    return os.path.exists(path) and stat.S_ISCHR(Path(path).stat().st_mode)


def _absent(name: str) -> PortError:
    return PortError(name, "no such device", f"plug it in, or {_ports_present()}", absent=True)


def _ports_present() -> str:
    present = [
        port.device + (f" ({port.vid:04x}:{port.pid:04x})" if port.vid is not None else "")
        for port in sorted(list_ports.comports(), key=lambda port: port.device)
    ]
    if not present:
        return "check the cable: this machine shows no serial port"
    return f"set port to one of {', '.join(present)}"
