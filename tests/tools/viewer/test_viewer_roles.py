"""What the viewer makes of a graph's types and wires."""

import flow
from flow.encoding import schema_of
from flow.graph.check import load_graph
from flow.graph.recipe import recipe_for
from flow.log.header import OutputInfo, describe_graph
from flow.log.host_logs import schemas_in
from flow_components import messages
from flow_components.actions import Destination
from flow_components.behavior.behavior_tree import TreeState, TreeStructure
from flow_components.manipulation.messages import ArmShape
from flow_components.messages import (
    DepthImage,
    Image,
    OccupancyGrid,
    Odometry,
    Particles,
    Path,
    PointCloud,
    PoseEstimate,
)
from flow_components.perception.line_extraction import Lines
from flow_components.planning.obstacles import Obstacles
from flow_tools.viewer.roles import Roles


class Scan(flow.Message):
    barcode: str


def roles_in(name):
    """With the inputs for each kind of command."""
    graph = load_graph(recipe_for(name, []))
    facts = describe_graph(graph)
    roles = Roles(facts.outputs, facts.wires, schemas_in(graph))
    inputs = {
        f"{node.name}.{name}": port.message_type.__name__
        for node in graph.nodes.values()
        for name, port in node.interface.inputs.items()
    }
    return roles, {target.kind: target.inputs for target in roles.targets(inputs).values()}


def test_navigate_is_understood_from_its_types_and_wires():
    roles, targets = roles_in("navigate")
    assert roles.robots == [["localizer.pose", "localizer.live_pose"]]
    frames = {layer.output: layer.frame for layer in roles.layers}
    assert frames["navigation.surroundings.obstacles"] == "odometry"
    assert frames["navigation.planner.obstacles"] == frames["localizer.particles"] == "map"
    assert targets == {
        "goal": ["navigation.tree.destination", "picture.goal"],
        "pose": ["localizer.set_pose"],
        "drive": ["base.selector.manual"],
        "stop": ["base.selector.emergency_stop"],
    }


def test_under_slam_the_robot_is_the_corrected_pose_and_not_the_trackers():
    roles, targets = roles_in("explore")
    corrected = ["slam.corrector.pose", "slam.corrector.live_pose"]
    assert roles.robots == [corrected]
    assert all(layer.poses == corrected for layer in roles.layers if layer.kind == "Scan")
    assert "pose" not in targets


def test_a_users_type_that_only_shares_a_name_is_not_drawn():
    assert not Roles(
        [OutputInfo("till.scan", "Scan", False)], [], {"till.scan": schema_of(Scan)}
    ).layers


def test_each_of_the_librarys_messages_that_the_page_draws_is_recognised():
    kinds = (OccupancyGrid, Obstacles, Path, Particles, messages.Scan, Lines, Destination)
    kinds += (Odometry, PoseEstimate, TreeStructure, TreeState)
    schemas = {
        f"node.{kind.__name__}": schema_of(kind)
        for kind in (*kinds, Image, DepthImage, PointCloud, ArmShape)
    }
    outputs = [OutputInfo(name, name.removeprefix("node."), False) for name in schemas]
    roles = Roles(outputs, [], schemas)
    assert [layer.kind for layer in roles.layers] == [kind.__name__ for kind in kinds]
    assert roles.cameras == ["node.Image", "node.DepthImage"]
    assert roles.solids == ["node.PointCloud", "node.ArmShape"]
