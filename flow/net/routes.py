"""Which hosts need a link, and which end of it dials."""

import ipaddress
from typing import NamedTuple

from flow.errors import Problem, ProblemsError
from flow.graph.model import Graph


class Address(NamedTuple):
    name: str
    port: int

    def __str__(self) -> str:
        return f"{self.name}:{self.port}"

    @classmethod
    def parse(cls, text: str) -> "Address":
        name, _, port = text.rpartition(":")
        return cls(name, int(port))

    @property
    def is_loopback(self) -> bool:
        # By its spelling: on many systems a machine's own name resolves to loopback.
        try:
            return ipaddress.ip_address(self.name.strip("[]")).is_loopback
        except ValueError:
            return self.name == "localhost"

    @property
    def is_ipv6(self) -> bool:
        return self.name.startswith("[")

    @property
    def to_dial(self) -> str:
        return f"tcp://{'127.0.0.1' if self.name == 'localhost' else self.name}:{self.port}"

    @property
    def to_bind(self) -> str:
        """Off loopback it is every interface, since Wi-Fi may come up later, or change address."""
        return self.to_dial if self.is_loopback else f"tcp://*:{self.port}"


class Route(NamedTuple):
    listener: str
    address: Address


def routes_of(graph: Graph, host: str) -> dict[str, Route]:
    """By peer. Every host has a link to the first, and to those that it shares a wire with."""
    order = list(graph.hosts)
    pairs = {(graph.first_host, other) for other in order[1:]}
    for wire in filter(graph.crosses_hosts, graph.wires):
        ends = graph.hosts_of(wire)
        pairs.add((min(ends, key=order.index), max(ends, key=order.index)))
    routes, problems = {}, []
    for pair in sorted(pair for pair in pairs if host in pair):
        peer = pair[pair[0] == host]
        listeners = [(name, address) for name in pair if (address := graph.hosts[name].address)]
        if listeners:
            routes[peer] = Route(listeners[0][0], Address.parse(listeners[0][1]))
        else:
            cause = f"{pair[0]} and {pair[1]} need a link, and neither has an address"
            problems.append(
                Problem(graph.hosts[pair[0]].place, cause, "give one `address: HOST:PORT`")
            )
    if problems:
        raise ProblemsError(*problems)
    return routes
