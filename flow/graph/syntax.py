"""The keys of a graph file. Both the reader and the JSON Schema for editors come from these."""

from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta

from flow import limits

VERSION = 1
STOP_WITHIN = 5.0

Seconds = Annotated[float, Meta(gt=0, le=1e9)]
Count = Annotated[int, Meta(ge=1, le=limits.QUEUE_LENGTH)]


class _Entry(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    pass


class Wire(_Entry, frozen=True):
    """A wire whose queue differs from what its input declares."""

    source: Annotated[str, Meta(description="NODE.PORT")] = msgspec.field(name="from")
    keep: Count | Literal["latest", "all"] | None = None
    max_age: Seconds | None = None


class Restart(_Entry, frozen=True):
    """Start a node again after it fails, waiting twice as long each time."""

    policy: Literal["on-failure"] = "on-failure"
    limit: Annotated[Count, Meta(description="Failures in a row that are forgiven")] = 5
    backoff: Annotated[Seconds, Meta(description="The first wait, in seconds")] = 0.1


class Node(_Entry, frozen=True):
    """One component, driver or subgraph."""

    use: Annotated[str, Meta(description="A registered name, ./file.py:Class or ./subgraph.yaml")]
    host: str | None = None
    params: dict[str, Any] | None = None
    inputs: dict[str, str | Wire | list[str | Wire]] | None = None
    thread: Annotated[bool | None, Meta(description="Run handlers on a worker thread")] = None
    restart: Literal["on-failure", "never"] | Restart | None = None


class Host(_Entry, frozen=True):
    """A machine. One with no address dials the others."""

    address: Annotated[str | None, Meta(description="HOST:PORT, where it listens")] = None
    ssh: Annotated[str | None, Meta(description="[USER@]MACHINE, for `flow deploy`")] = None


class Graph(_Entry, frozen=True):
    """A Flow graph."""

    nodes: dict[str, Node]
    version: Annotated[int, Meta(ge=1, description="Of the file format")] = VERSION
    description: str = ""
    params: Annotated[
        dict[str, Any] | None, Meta(description="Defaults for ${name}; null means not given")
    ] = None
    hosts: dict[str, Host | None] | None = None
    inputs: Annotated[
        dict[str, str | list[str]] | None, Meta(description="As a subgraph: NAME: NODE.INPUT")
    ] = None
    outputs: Annotated[
        dict[str, str] | None, Meta(description="As a subgraph: NAME: NODE.OUTPUT")
    ] = None
    stop_within: Annotated[
        Seconds, Meta(description="How long a stopping run goes on handling what is under way")
    ] = STOP_WITHIN


def json_schema() -> dict[str, Any]:
    schema = msgspec.json.schema(Graph)
    parameter = {"type": "string", "pattern": r"\$\{\w+\}"}
    for entry in ("Wire", "Restart", "Node"):
        keys = schema["$defs"][entry]["properties"]
        for key in keys:
            keys[key] = {**keys[key], "anyOf": [keys[key], parameter]}
            keys[key] = {k: v for k, v in keys[key].items() if k in ("anyOf", "description")}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}
