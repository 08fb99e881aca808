"""The viewer behind `--view`: a server in a process of its own, and the page that it serves.

`launch` starts the process. The page puts `questions` to the `server`, which has them answered by a
`live` run or a `recorded` one. Routes, questions and answers are internal to the viewer.
"""
