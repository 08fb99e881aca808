# A SCARA arm, as a standard Denavit-Hartenberg table. Its last z points down.
version: 1
joints:
  - {a: 0.35, d: 0.5, lower: -2.6, upper: 2.6}
  - {a: 0.33, alpha: 3.141592653589793, lower: -2.6, upper: 2.6}
  - {prismatic: true, lower: 0.02, upper: 0.42}
  - {d: 0.02}
