"""Make Python 3.11 call a metaclass's classes as quickly as later versions do."""

import ctypes
import sys

_HAS_VECTORCALL = 1 << 11  # Py_TPFLAGS_HAVE_VECTORCALL
_FLAGS_OFFSET = 21 * ctypes.sizeof(ctypes.c_void_p)  # of tp_flags in a PyTypeObject


def inherit_fast_calls(metaclass: type) -> None:
    """A metaclass in 3.11 inherits its base's vectorcall, but not the flag that says so.

    Without the flag a message takes twice as long to make. It is right only for a metaclass that
    defines no `__call__`. Nothing is written unless the flags are found where they are expected.
    """
    if sys.version_info < (3, 12) and sys.implementation.name == "cpython":
        flags = ctypes.c_ulong.from_address(id(metaclass) + _FLAGS_OFFSET)
        if flags.value == metaclass.__flags__:
            flags.value |= metaclass.__mro__[1].__flags__ & _HAS_VECTORCALL
