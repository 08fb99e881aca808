import enum

import msgspec
import pytest

import flow
from flow.graph.recipe import recipe_for
from flow.net import frames
from flow.net.handshake import differences, hello_from
from flow.net.host import load_share
from flow.net.routes import routes_of
from flow.net.shapes import misfits, shape_of
from support.hosts import HOSTS
from support.nodes import Counter, Number, Scale, Word  # noqa: F401


class Listener(flow.Component):
    given = flow.Input(Word)


GRAPH = (
    HOSTS
    + """
    nodes:
      count: {use: Counter}
      scale: {use: Scale, host: laptop, inputs: {given: count.numbers}}
    """
)


def hello(path, host, peer):
    made = hello_from(load_share(recipe_for(path, []), host), host, peer, "")
    return frames.decode_hello(frames.encode(made))


@pytest.mark.parametrize(
    ("old", "new", "found"),
    [
        ("127.0.0.1", "localhost", []),
        ("use: Counter", "use: ./only_on_the_robot.py:Lidar", []),
        (
            "use: Scale",
            "use: Listener",
            ["count.numbers -> scale.given: robot sends Number, and laptop takes Word"],
        ),
        (
            "scale:",
            "other:",
            [
                "robot has the wire count.numbers -> scale.given, and laptop has not",
                "laptop has the wire count.numbers -> other.given, and robot has not",
            ],
        ),
    ],
)
def test_the_handshake_says_what_differs(graph, old, new, found):
    robot = hello(graph(GRAPH), "robot", "laptop")
    laptop = hello(graph(GRAPH.replace(old, new), "other.yaml"), "laptop", "robot")
    assert differences(robot, laptop) == found


def test_another_protocol_is_named(graph):
    robot = hello(graph(GRAPH), "robot", "laptop")
    future = frames.decode_hello(
        msgspec.msgpack.encode({"type": "hello", "protocol": 9, "host": "laptop", "x": 1})
    )
    assert "laptop speaks protocol 9" in differences(robot, future)[0]


def test_a_field_added_with_a_default_stays_compatible_and_other_changes_do_not():
    class Gear(enum.Enum):
        LOW = 1

    class Gears(enum.Enum):
        LOW = 1
        HIGH = 2

    class Old(flow.Message):
        parts: tuple[Number, ...]
        gear: Gear

    class Grown(Old):
        label: str = ""

    class Changed(flow.Message):
        parts: tuple[Word, ...]
        gear: Gears

    def faults(sent, taken):
        return list(misfits(shape_of(sent), shape_of(taken), "M"))

    assert faults(Old, Grown) == faults(Grown, Old) == []
    assert faults(Changed, Old) == [
        "M.parts.value is needed, and is not sent",
        "M.gear may be sent as 2, which the receiver does not know",
    ]


def test_two_hosts_that_need_a_link_need_an_address(graph):
    path = graph(GRAPH.replace('{address: "127.0.0.1:${port}"}', ""))
    with pytest.raises(
        flow.InputError, match="robot and laptop need a link, and neither has an address"
    ):
        routes_of(load_share(recipe_for(path, []), "robot"), "robot")


@pytest.mark.slow
def test_a_host_with_another_graph_is_refused_and_the_first_goes_on(site, graph):
    robot = site.start(graph(GRAPH), "robot")
    wrong = site.start(graph(GRAPH.replace("use: Scale", "use: Listener"), "other.yaml"), "laptop")
    assert wrong.wait() == 2
    assert "robot sends Number, and laptop takes Word" in wrong.said
    robot.wait_to_say("robot sends Number, and laptop takes Word")
    laptop = site.start(graph(GRAPH), "laptop")
    site.wait_for_more("scale.numbers", 1)
    assert (robot.stop(), laptop.wait()) == (0, 0)


@pytest.mark.slow
def test_the_first_host_may_be_the_one_that_dials(site, graph):
    path = graph(
        GRAPH.replace("hosts: {robot:", "hosts: {laptop: , robot:")
        .replace(", laptop: }", "}")
        .replace("use: Counter", "use: Counter, host: robot")
    )
    robot, laptop = site.both(path)
    site.wait_for_more("scale.numbers", 1)
    assert (laptop.stop(), robot.wait()) == (0, 0)
