version: 1
description: Drive to a lamp. Where a wall is in the way, follow it to somewhere brighter.
behaviors: [follow_light, follow_wall]
variables:
  when_blocked: 0
  brightest: 0
states:
  searching:
    transitions:
      - {when: light > 3.5, to: arrived}
      - {event: hopeless, to: gave_up}
    regions:
      motion:
        states:
          seeking:
            drive: follow_light
            transitions:
              - {when: towards_light < 0.15, to: skirting}
          skirting:
            drive: follow_wall
            entry: when_blocked := light
            transitions:
              # It leaves a wall only nearer the lamp than it met it, so it never comes back.
              - when: light > 1.1 * when_blocked && towards_light > 0.3
                to: seeking
      watchdog:
        states:
          hopeful:
            entry: brightest := light
            transitions:
              - {when: light > 1.2 * brightest, to: hopeful}
              - {after: 300, send: hopeless}
  arrived:
    final: true
  gave_up:
    fail: the lamp has come no nearer for five minutes
