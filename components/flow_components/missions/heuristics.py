"""Estimates of the steps to a goal, from the task in which no fact is ever deleted.

The landmark cut (Helmert and Domshlak, 2009) never overestimates. The relaxed plan (Hoffmann and
Nebel, 2001) may, but is far quicker.
"""

from collections.abc import Sequence
from itertools import accumulate, chain

import numpy as np
from numpy.typing import NDArray

from flow_components.kernel import kernel
from flow_components.missions.grounding import Task

DEAD_END = 2**30

_Numbers = NDArray[np.int32]
_Lists = tuple[_Numbers, _Numbers]
"""List `i` is `values[starts[i] : starts[i + 1]]`, of `(starts, values)`."""
_Relaxed = tuple[_Lists, _Lists, _Lists, _Lists]
"""What each operator needs and adds, and the operators that need and that add each fact.

There are two more facts, one that always holds and then the goal, and a last operator to add that.
"""


class Heuristic:
    """Call it with a state, in which bit `i` says whether fact `i` holds."""

    def __init__(self, task: Task, admissible: bool) -> None:
        always, goal = len(task.facts), len(task.facts) + 1
        needs = [*(operator.needs for operator in task.operators), task.goal]
        needs = [facts or [always] for facts in needs]
        adds = [*(operator.adds for operator in task.operators), [goal]]
        by_fact = _invert(needs, goal + 1), _invert(adds, goal + 1)
        self._relaxed = _pack(needs), _pack(adds), *by_fact
        self._estimate = _landmark_cut if admissible else _relaxed_plan
        self._always, self._size = 1 << always, goal // 8 + 1

    def __call__(self, state: int) -> int:
        return self._estimate(self._relaxed, (state | self._always).to_bytes(self._size, "little"))


def _pack(lists: Sequence[Sequence[int]]) -> _Lists:
    starts = np.array([0, *accumulate(map(len, lists))], np.int32)
    return starts, np.fromiter(chain.from_iterable(lists), np.int32)


def _invert(lists: Sequence[Sequence[int]], count: int) -> _Lists:
    inverse: list[list[int]] = [[] for _ in range(count)]
    for index, values in enumerate(lists):
        for value in values:
            inverse[value].append(index)
    return _pack(inverse)


@kernel
def _explore(
    relaxed: _Relaxed, state: bytes, costs: _Numbers
) -> tuple[_Numbers, _Numbers, _Numbers]:
    """Each fact's h-max cost and cheapest adder, and each operator's dearest need, or -1.

    Costs are 0 or 1, so a queue with two ends does for Dijkstra's heap.
    """
    (need_starts, _), (add_starts, adds), (user_starts, users), _ = relaxed
    facts, operators = len(user_starts) - 1, len(costs)
    distance, adder = np.full(facts, DEAD_END, np.int32), np.full(facts, -1, np.int32)
    dearest, unmet = np.full(operators, -1, np.int32), need_starts[1:] - need_starts[:-1]
    queue, is_settled = np.empty(2 * facts + 1, np.int32), np.zeros(facts, np.bool_)
    front = back = facts
    for fact in range(facts):
        if state[fact >> 3] >> (fact & 7) & 1:
            distance[fact], queue[back] = 0, fact
            back += 1
    while front < back:
        fact = queue[front]
        front += 1
        if is_settled[fact]:
            continue
        is_settled[fact] = True
        for use in range(user_starts[fact], user_starts[fact + 1]):
            operator = users[use]
            unmet[operator] -= 1
            if unmet[operator]:
                continue
            dearest[operator] = fact
            for index in range(add_starts[operator], add_starts[operator + 1]):
                added = adds[index]
                if distance[fact] + costs[operator] < distance[added]:
                    distance[added], adder[added] = distance[fact] + costs[operator], operator
                    if costs[operator]:
                        queue[back] = added
                        back += 1
                    else:
                        front -= 1
                        queue[front] = added
    return distance, adder, dearest


@kernel
def _landmark_cut(relaxed: _Relaxed, state: bytes) -> int:
    """Count sets of operators, with none in common, of each of which every plan must use one."""
    _, (add_starts, adds), (user_starts, users), (adder_starts, adders) = relaxed
    goal = len(user_starts) - 2
    costs = np.ones(len(add_starts) - 1, np.int32)
    costs[-1] = 0
    near_goal, near_state = 1, 2
    side, stack = np.empty(goal + 1, np.int8), np.empty(goal + 1, np.int32)
    cuts = 0
    while True:
        distance, _, dearest = _explore(relaxed, state, costs)
        if distance[goal] == 0 or distance[goal] == DEAD_END:
            return cuts + int(distance[goal])
        cuts += 1
        side[:] = 0
        side[goal], stack[0], height = near_goal, goal, 1
        while height:  # the facts from which the goal is free
            height -= 1
            fact = stack[height]
            for index in range(adder_starts[fact], adder_starts[fact + 1]):
                need = dearest[adders[index]]
                if need >= 0 and not costs[adders[index]] and not side[need]:
                    side[need], stack[height] = near_goal, need
                    height += 1
        for fact in range(goal):
            if state[fact >> 3] >> (fact & 7) & 1:
                side[fact], stack[height] = near_state, fact
                height += 1
        while height:  # the operators that lead to those from the state are the cut
            height -= 1
            fact = stack[height]
            for use in range(user_starts[fact], user_starts[fact + 1]):
                operator = users[use]
                if dearest[operator] != fact:
                    continue
                for index in range(add_starts[operator], add_starts[operator + 1]):
                    if side[adds[index]] == near_goal:
                        costs[operator] = 0
                    elif not side[adds[index]]:
                        side[adds[index]], stack[height] = near_state, adds[index]
                        height += 1


@kernel
def _relaxed_plan(relaxed: _Relaxed, state: bytes) -> int:
    """Count the operators on the way back from the goal, by each fact's cheapest adder."""
    need_starts, needs = relaxed[0]
    distance, adder, _ = _explore(relaxed, state, np.ones(len(need_starts) - 1, np.int32))
    if distance[-1] == DEAD_END:
        return DEAD_END
    is_used = np.zeros(len(need_starts) - 1, np.bool_)
    waiting, steps = [adder[-1]], 0
    while waiting:
        operator = waiting.pop()
        for index in range(need_starts[operator], need_starts[operator + 1]):
            earlier = adder[needs[index]]
            if earlier >= 0 and not is_used[earlier]:
                is_used[earlier] = True
                waiting.append(earlier)
                steps += 1
    return steps
