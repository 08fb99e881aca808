"""How benchmarks time their work. Unless a clock is named, it is the process's CPU time."""

import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")
Clock = Callable[[], float]


def timed(work: Callable[[], T], clock: Clock = time.process_time) -> tuple[float, T]:
    """The seconds that it takes, and its result."""
    began = clock()
    result = work()
    return clock() - began, result


def wall_time(work: Callable[[], object]) -> float:
    return timed(work, time.perf_counter)[0]


def mean_time(work: Callable[[], object], repeats: int) -> float:
    """For work so quick that reading the clock each time would count."""
    began = time.process_time()
    for _ in range(repeats):
        work()
    return (time.process_time() - began) / repeats


def best_of(work: Callable[[], T], rounds: int) -> tuple[float, T]:
    """The least of wall and CPU time, so that neither load nor idle threads count, and a result."""
    times: list[float] = []
    for _ in range(rounds):
        wall, (cpu, result) = timed(lambda: timed(work), time.perf_counter)
        times += wall, cpu
    return min(times), result
