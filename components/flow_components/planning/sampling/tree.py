"""A growing tree of configurations."""

import numpy as np

from flow_components.planning.sampling.space import Configurations

_ROOT = -1


class Tree:
    """Configurations with their parents. It may have several roots."""

    def __init__(self, roots: Configurations) -> None:
        # One row for each dimension, which makes distances to all nodes several times faster.
        self._columns = np.empty((roots.shape[1], 256))
        self.parents: list[int] = []
        for root in roots:
            self.add(root, _ROOT)

    def __getitem__(self, node: int) -> Configurations:
        return self._columns[:, node]

    def add(self, configuration: Configurations, parent: int) -> int:
        """Add a node and return its number."""
        node = len(self.parents)
        if node == self._columns.shape[1]:
            self._columns = np.hstack([self._columns, np.empty_like(self._columns)])
        self._columns[:, node] = configuration
        self.parents.append(parent)
        return node

    @property
    def columns(self) -> Configurations:
        """A column for each node."""
        return self._columns[:, : len(self.parents)]

    def branch(self, node: int) -> Configurations:
        """The configurations from a root down to `node`."""
        nodes = []
        while node != _ROOT:
            nodes.append(node)
            node = self.parents[node]
        return np.ascontiguousarray(self._columns[:, nodes[::-1]].T)
