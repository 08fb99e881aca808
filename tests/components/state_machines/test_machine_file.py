import numpy as np
import pytest

import flow
from flow_components.state_machines import Machine

FILE = """\
version: 1
behaviors: [roam]
events: [go]
variables: {laps: 0}
states:
  idle:
    transitions:
      - {event: go, to: busy}
  busy:
    regions:
      motion:
        states:
          roaming:
            drive: roam
            transitions:
              - when: ahead < 0.2
                to: turning
          turning:
            entry: laps += 1
      lamp:
        states:
          off:
"""


def read(data):
    return Machine("m.yaml", lambda _: data if isinstance(data, bytes) else data.encode())


@pytest.mark.parametrize(
    ("old", "new", "error"),
    [
        ("version: 1\n", "", "1: .*must give its version"),
        ("version: 1", "new_key: 0\nversion: 2", "2: .*version 1, not 2\n  update Flow$"),
        ("to: turning", "to: turnig", "17: there is no state turnig\n  did you mean turning"),
        ("to: turning", "to: roaming", "18: the state turning can never be reached"),
        ("to: busy", "to: idle", "9: the state busy can never be reached\n[^\n]*$"),
        ("to: turning", "to: off", "17: off is in the region lamp"),
        ("to: turning", "too: turning", "17: .*has no key too"),
        ("{event: go, to: busy}", "{event: go}", "8: this transition does nothing"),
        ("event: go", "event: goo", "8: nothing sends the event goo"),
        ("event: go", "event: done", "8: idle is never done"),
        ("to: busy}", "to: busy}\n      - {event: go, to: idle}", "9: .* is never taken"),
        ("ahead < 0.2", "ahaed < 0.2", "16: ahaed is no reading.*\n  did you mean ahead"),
        ("ahead < 0.2", "ahead < 0.2 and laps", "16: .*\n  write && for and"),
        ("ahead < 0.2", "laps = 2", "16: a condition may not set laps"),
        ("laps += 1", "light := 1", "19: light is measured"),
        ("drive: roam", "drive: rome", "14: rome is not listed under behaviors"),
        ("drive: roam", "drive: {speed: .nan}", "14: .*speed must be a number"),
        ("off:", "off: {drive: stop}", "22: off drives, and so does roaming"),
        ("off:", "idle:", "22: there is already a state idle, on line 6"),
        ("  idle:\n", "  idle:\n    final: true\n", "6: idle is an end"),
        ("{laps: 0}", "{laps: 0, light: 1}", "4: the name light is taken"),
        (
            "{laps: 0}",
            "{laps: 0}\ninitial: roaming",
            "5: the machine has no state roaming directly",
        ),
        ("[roam]", "[roam, a, b, c, d]", "2: there are 5 behaviors"),
        ("  busy:", "\tbusy:", "9: this line is indented with a tab"),
        (FILE, "version: 1", "1: the machine has no states"),
    ],
)
def test_a_mistake_is_reported_with_its_line_and_cause(old, new, error):
    with pytest.raises(flow.InputError, match=f"^m.yaml:{error}"):
        read(FILE.replace(old, new))


def test_all_mistakes_are_reported_at_once():
    with pytest.raises(flow.InputError, match=r"(?s)m.yaml:8: .*m.yaml:14: "):
        read(FILE.replace("drive: roam", "drive: x").replace("to: busy", "to: x"))


def test_an_event_that_only_an_unreachable_state_sends_leads_nowhere():
    text = "version: 1\nstates:\n  a: {transitions: [{event: e, to: b}]}\n  b: {send: e}"
    with pytest.raises(flow.InputError, match="4: the state b can never be reached"):
        read(text)


def test_an_initial_state_that_is_always_bypassed_is_unreachable():
    with pytest.raises(flow.InputError, match="13: the state roaming can never be reached"):
        read(FILE.replace("to: busy", "to: turning"))


def test_unreachable_states_agree_with_the_powers_of_the_adjacency_matrix():
    rng = np.random.default_rng(0)
    for _ in range(10):
        edges = rng.random((7, 7)) < 0.25
        ways = [[f"{{when: time > {j}, to: s{j}}}" for j in row.nonzero()[0]] for row in edges]
        states = "".join(f"  s{i}: {{transitions: [{', '.join(w)}]}}\n" for i, w in enumerate(ways))
        reached = np.linalg.matrix_power(edges + np.eye(7), 7)[0] > 0
        try:
            read("version: 1\nstates:\n" + states)
            report = ""
        except flow.InputError as error:
            report = str(error)
        assert [f"state s{i} can never" not in report for i in range(7)] == reached.tolist()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_windows_runs_and_keeps_its_line_numbers(encoding):
    text = FILE.replace("\n", "\t\r\n")
    machine = read(text.encode(encoding))
    machine.step(0, {"ahead": 0.1}, ["go"])
    assert machine.active == ("busy", "motion", "turning", "lamp", "off")
    with pytest.raises(flow.InputError, match="17: there is no state x"):
        read(text.replace("to: turning", "to: x").encode(encoding))
