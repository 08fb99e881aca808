"""Between an octree's nodes and the codes of a `.bt` file."""

import numpy as np
from numpy.typing import NDArray

from flow_components.formats.octomap_bt import FREE, MIXED, OCCUPIED, UNKNOWN
from flow_components.kernel import kernel
from flow_components.mapping.octree.nodes import DEPTH, USED, Nodes


@kernel
def encode(nodes: Nodes) -> NDArray[np.uint16]:
    """Each leaf becomes free or occupied, and what then agrees is merged."""
    log_odds, first_child, counts, _ = nodes
    inner = np.empty(counts[USED] // 8, np.int32)  # depth first, as the file has them
    found, pending = 0, [0]
    while pending and len(inner):
        inner[found] = node = pending.pop()
        found += 1
        for child in range(first_child[node] + 7, first_child[node] - 1, -1):
            if first_child[child]:
                pending.append(child)
    states, codes = np.empty(counts[USED], np.uint8), np.zeros(found, np.uint16)
    for i in range(found - 1, -1, -1):  # children before their parents
        first = first_child[inner[i]]
        for child in range(first, first + 8):
            if not first_child[child]:
                value = log_odds[child]
                states[child] = UNKNOWN if np.isnan(value) else OCCUPIED if value >= 0 else FREE
            codes[i] |= states[child] << 2 * (child - first)
        agree = codes[i] == states[first] * 0x5555
        states[inner[i]] = states[first] if agree else MIXED
    if found and states[0] != UNKNOWN:
        states[0] = MIXED  # the format has no way to say that the root is a leaf
    kept: NDArray[np.uint16] = codes[states[inner[:found]] == MIXED]
    return kept


@kernel
def decode(codes: NDArray[np.uint16], nodes: Nodes, free: float, occupied: float) -> bool:
    """Fill new nodes with a whole tree's codes. It returns False if the tree is too deep."""
    log_odds, first_child, counts, _ = nodes
    pending = [(0, 0)]
    for code in codes:
        node, depth = pending.pop()
        if depth == DEPTH:
            return False
        first_child[node] = first = counts[USED]
        counts[USED] += 8
        for child in range(7, -1, -1):
            state = code >> 2 * child & 3
            if state == MIXED:
                pending.append((first + child, depth + 1))
            elif state != UNKNOWN:
                log_odds[first + child] = free if state == FREE else occupied
    return True
