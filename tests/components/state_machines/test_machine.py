import textwrap

import pytest

from flow_components.state_machines import Machine, MachineError


def machine(text):
    data = ("version: 1\n" + textwrap.dedent(text).lstrip("\n")).encode()
    return Machine("m.yaml", lambda _: data)


def after(running, *events, now=0.0, **readings):
    running.step(now, readings, events)
    return " ".join(running.active)


def test_a_turnstile_ignores_what_its_state_does_not_wait_for():
    turnstile = machine("""
        events: [coin, push]
        initial: locked
        states:
          open: {transitions: [{event: push, to: locked}]}
          locked: {transitions: [{event: coin, to: open}]}
    """)
    seen = [after(turnstile, event) for event in ("push", "coin", "coin", "push")]
    assert seen == ["locked", "open", "open", "locked"]


def test_the_first_true_condition_wins_and_a_step_takes_one_transition():
    running = machine("""
        states:
          a: {transitions: [{when: ahead < 1, to: b}, {when: ahead < 2, to: c}]}
          b: {transitions: [{to: c}]}
          c: {transitions: [{to: a}]}
    """)
    seen = [after(running, ahead=metres) for metres in (3, 0.5, 0.5, 0.5, 1.5)]
    assert seen == ["a", "b", "c", "a", "c"]


def test_a_wait_counts_from_each_entry():
    running = machine("""
        events: [poke]
        states:
          awake: {transitions: [{event: poke, to: awake}, {after: 0.3, to: asleep}]}
          asleep:
    """)
    after(running)
    after(running, "poke", now=0.4)
    assert after(running, now=0.6) == "awake"
    assert after(running, now=0.7) == "asleep"


def test_exits_run_from_the_inside_and_entries_from_the_outside():
    running = machine("""
        events: [go]
        variables: {trace: 0}
        states:
          a:
            exit: trace := 10 * trace + 2
            states:
              a1:
                exit: trace := 10 * trace + 1
                transitions: [{event: go, to: b1, do: trace := 10 * trace + 3}]
          b:
            entry: trace := 10 * trace + 4
            states:
              b1:
                entry: trace := 10 * trace + 5
                transitions: [{when: trace == 12345, to: right}]
          right:
    """)
    assert after(running, "go") == "right"


def test_an_outer_transition_overrules_an_inner_one():
    running = machine("""
        events: [go]
        states:
          outer:
            transitions: [{event: go, to: away}]
            states:
              inner: {transitions: [{event: go, send: wrong, to: inner}]}
          away:
    """)
    assert running.step(0, events=["go"]) == []
    assert running.active == ("away",)


@pytest.mark.parametrize(("history", "resumed"), [("true", "rinse"), ("false", "wash")])
def test_history_resumes_where_a_state_was_left(history, resumed):
    running = machine(f"""
        events: [next, door]
        states:
          running:
            history: {history}
            transitions: [{{event: door, to: paused}}]
            states:
              wash: {{transitions: [{{event: next, to: rinse}}]}}
              rinse:
          paused: {{transitions: [{{event: door, to: running}}]}}
    """)
    assert after(running, "next", "door", "door") == f"running {resumed}"


def test_history_begins_anew_what_had_finished():
    running = machine("""
        events: [next, door]
        states:
          running:
            history: true
            transitions: [{event: door, to: paused}]
            states:
              wash: {transitions: [{event: next, to: rinse}]}
              rinse: {transitions: [{event: next, to: clean}]}
              clean: {final: true}
          paused: {transitions: [{event: door, to: running}]}
    """)
    assert after(running, "next", "next", "door", "door") == "running wash"


REGIONS = """
    events: [a, b, both, abort]
    states:
      working:
        transitions: [{event: done, to: finished}]
        regions:
          arm:
            states:
              lifting:
                transitions:
                  - {event: a, to: lifted}
                  - {event: both, to: lifted}
                  - {event: abort, to: broken}
              lifted: {final: true, send: up}
          base:
            states:
              waiting:
                transitions:
                  - {event: up, to: driving}
                  - {event: both, to: parked}
                  - {event: abort, to: driving}
              driving: {drive: {speed: 0.2}, transitions: [{event: b, to: parked}]}
              parked: {final: true}
      finished: {final: true}
      broken: {fail: it broke}
"""


def test_regions_run_side_by_side_signal_each_other_and_join():
    running = machine(REGIONS)
    assert after(running) == "working arm lifting base waiting"
    assert running.step(0, events=["a"]) == ["up"]
    assert running.active == ("working", "arm", "lifted", "base", "driving")
    assert (running.drive, running.has_ended) == ((0.2, 0), False)
    assert after(running, "b") == "finished"
    assert (running.drive, running.has_ended, running.failure) == (None, True, None)


def test_one_event_moves_every_region():
    assert after(machine(REGIONS), "both") == "finished"


def test_leaving_from_one_region_ends_the_others():
    running = machine(REGIONS)
    assert after(running, "abort") == "broken"
    assert running.failure == "it broke"


def test_the_innermost_drive_holds():
    running = machine("""
        behaviors: [roam, dock]
        events: [go]
        states:
          outer:
            drive: dock
            states:
              a: {transitions: [{event: go, to: b}]}
              b: {drive: stop}
    """)
    after(running)
    assert running.drive == "dock"
    after(running, "go")
    assert running.drive == (0, 0)


@pytest.mark.parametrize(
    ("state", "cause"),
    [
        ("{send: echo, transitions: [{event: echo, to: a}]}", "m.yaml:1: the event echo is sent"),
        ("{entry: n := 1 / n}", "m.yaml:4: the script .* division by zero"),
    ],
)
def test_a_mistake_that_shows_only_in_a_run_is_named(state, cause):
    running = machine(f"variables: {{n: 0}}\nstates:\n  a: {state}")
    with pytest.raises(MachineError, match=cause) as raised:
        running.step(0)
    assert (running.has_ended, running.failure) == (True, str(raised.value))


def test_variables_last_from_step_to_step():
    running = machine("""
        events: [tap]
        variables: {taps: 0}
        states:
          counting: {transitions: [{event: tap, do: taps += 1}, {when: taps == 2, to: enough}]}
          enough: {final: true}
    """)
    assert [after(running, "tap") for _ in range(2)] == ["counting", "enough"]
