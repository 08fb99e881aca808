"""The kinds of journal entry. An entry is a tuple that begins with its kind.

The comment beside each kind lists the rest of the tuple. A call is followed by its effects.
"""

from typing import Any

Entry = tuple[Any, ...]

SEQUENCE_BITS = 40  # above them is the incarnation, so numbers rise when a host rejoins

# Calls into a node
START = "start"  # now, node, attempt
STOP = "stop"  # now, node
DELIVER = "deliver"  # now, wire, sequence
TICK = "tick"  # now, node, method
ALARM = "alarm"  # now, node, number
SET = "set"  # now, node, parameter, value
INJECT = "inject"  # now, node, input, payload

# Effects of the latest call
SEND = "send"  # time, output, sequence
AFTER = "after"  # number, delay, method
CANCEL = "cancel"  # number
READ = "read"  # path, attachment
UNREADABLE = "unreadable"  # path, errno, cause
END = "end"  # reason, or None for finish()
RAISE = "raise"  # type, text
INTERRUPT = "interrupt"  # the call never returned

# Events between calls
EMIT = "emit"  # time, output, sequence: a driver's message
RECEIVE = "receive"  # time, output, sequence: another host's message
EXPIRE = "expire"  # now, wire, sequence
GO = "go"  # now: timers and drivers begin
STOPPING = "stopping"  # now

# Given to the recorder like entries, but stored outside the journal
LINE = "line"  # a map of stamp, node, level and text
KEEP = "keep"  # path, content: a file that a driver read

CALLS = frozenset({START, STOP, DELIVER, TICK, ALARM, SET, INJECT})
EFFECTS = frozenset({SEND, AFTER, CANCEL, READ, UNREADABLE, END, RAISE, INTERRUPT})
WITH_MESSAGE = frozenset({SEND, EMIT, RECEIVE})
