"""Arm kinematics beside Pinocchio, and grasping and planning beside the rates that they serve.

FLOW_DATA names the public data. Without it, only Flow's own arm and random ones are measured.
"""

import importlib
import importlib.util
import math
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bench.arm_models import every_position, random_urdf
from bench.public_data import find_data
from bench.table import Row
from bench.timing import mean_time, timed
from flow.testing import Harness, run_graph
from flow_components.manipulation import Chain, read_urdf, solve_ik
from flow_components.manipulation.arm_planner import ArmPlanner
from flow_components.manipulation.grasp_finder import GraspFinder
from flow_components.manipulation.messages import Look, Reach
from flow_components.ready_graphs import FOLDER

OWN_ARM = FOLDER / "arms/six_axis.urdf"
PUBLIC_ARMS = {"ur5_robot.urdf": "tool0", "so101_new_calib.urdf": "gripper_frame_link"}
POSES = 1000
RANDOM_ARMS = 50
SERVO_PERIOD = 0.02


def chain_of(urdf: str, tip: str) -> Chain:
    return read_urdf("arm.urdf", lambda path: urdf.encode()).chain(tip)


def difference_from_pinocchio(pinocchio: Any, urdf: str, samples: int) -> float:
    """The largest, over every link's pose and Jacobian."""
    model = pinocchio.buildModelFromXML(urdf)
    data, worst, rng = model.createData(), 0.0, np.random.default_rng(0)
    joints = {name: model.joints[model.getJointId(name)] for name in list(model.names)[1:]}
    rest = every_position(urdf, {})
    for link in read_urdf("arm.urdf", lambda path: urdf.encode()).links:
        chain, frame = chain_of(urdf, link), model.getFrameId(link, pinocchio.FrameType.BODY)
        # Pinocchio is given each joint that mimics as a free one, and these gears tie it.
        gears = np.zeros((model.nv, len(chain.names)))
        for column, driven in enumerate(chain.names):
            moved = every_position(urdf, {driven: 1.0})
            for name, joint in joints.items():
                gears[joint.idx_v, column] = moved[name] - rest[name]
        for positions in chain.random_positions(rng, samples):
            values = every_position(urdf, dict(zip(chain.names, positions, strict=True)))
            q = np.zeros(model.nq)
            for name, joint in joints.items():
                angle = values[name]
                on_circle = [math.cos(angle), math.sin(angle)]
                q[joint.idx_q : joint.idx_q + joint.nq] = on_circle if joint.nq == 2 else angle
            axes = pinocchio.LOCAL_WORLD_ALIGNED
            jacobian = pinocchio.computeFrameJacobian(model, data, q, frame, axes).reshape(6, -1)
            pinocchio.framesForwardKinematics(model, data, q)
            worst = max(
                worst,
                np.abs(chain.forward(positions).to_matrix() - data.oMf[frame].homogeneous).max(),
                np.abs(chain.jacobian(positions) - jacobian @ gears).max(initial=0),
            )
    return worst


def count_solved(chain: Chain, poses: int) -> int:
    """From no guess. An answer must be within the limits, a micrometre and a microradian."""
    solved = 0
    for positions in chain.random_positions(np.random.default_rng(1), poses):
        target = chain.forward(positions)
        if (found := solve_ik(chain, target)) is not None:
            miss = target.between(chain.forward(found))
            is_near = (
                max(np.linalg.norm(miss.position), np.linalg.norm(miss.rotation.log())) < 1.01e-6
            )
            solved += bool(
                is_near and (chain.lower <= found).all() and (found <= chain.upper).all()
            )
    return solved


def against_pinocchio(files: dict[Path, str], random_arms: list[str]) -> Iterator[Row]:
    if not importlib.util.find_spec("pinocchio"):
        print("Pinocchio is skipped: install the bench extra", file=sys.stderr)
        return
    pinocchio = importlib.import_module("pinocchio")
    for file, tip in files.items():
        urdf = file.read_text(encoding="utf-8")
        chain, model = chain_of(urdf, tip), pinocchio.buildModelFromXML(urdf)
        peer = model, model.createData(), pinocchio.neutral(model), model.getFrameId(tip)
        ours = mean_time(partial(chain.jacobian, np.zeros(len(chain.names))), 2000)
        theirs = mean_time(partial(pinocchio.computeFrameJacobian, *peer), 2000)
        worst = difference_from_pinocchio(pinocchio, urdf, 50)
        yield Row(
            f"Jacobian of {file.name}",
            f"{ours * 1e6:.0f} µs; every link's pose and Jacobian within {worst:.0e}",
            f"{theirs * 1e6:.1f} µs, Pinocchio",
            f"{ours / theirs:.0f} times its time",
        )
    worst = max(difference_from_pinocchio(pinocchio, urdf, 2) for urdf in random_arms)
    yield Row(f"Every link of {RANDOM_ARMS} random trees", f"within {worst:.0e}", "Pinocchio", "")


def beside_its_rate(work: str, seconds: float, period: float, what: str) -> Row:
    ratio = f"{period / seconds:.0f} times faster"
    return Row(work, f"{1000 * seconds:.2f} ms", f"{1000 * period:.0f} ms, {what}", ratio)


def picking() -> Iterator[Row]:
    first = run_graph("pick", duration=0.1, keep=["camera.depth", "simulator.joints"], check=False)
    depth, joints = first.sent("camera.depth")[0], first.sent("simulator.joints")[0]
    finder, planner = Harness(GraspFinder, model=OWN_ARM), Harness(ArmPlanner, model=OWN_ARM)
    finder.feed("joints", joints)
    planner.feed("joints", joints)

    def look() -> Any:
        call = finder.call("look", Look(stamp=0.0))
        finder.feed("depth", depth)
        return call.result

    survey = look()
    x, y, z = survey.spot
    grasp = survey.grasps[0]
    over_bin = grasp._replace(pose=grasp.pose._replace(x=x, y=y, z=z + 0.05))
    goal = Reach(stamp=0.0, grasps=(over_bin,), approach=0.14, obstacles=survey.obstacles)
    plan = planner.call("plan", goal).result
    assert plan is not None
    cycle = run_graph("pick", keep=["simulator.joints"]).sent("simulator.joints")
    seconds = cycle[-1].stamp - cycle[0].stamp
    yield beside_its_rate("Grasps from a depth image", mean_time(look, 5), seconds, "one pick")
    planning = mean_time(lambda: planner.call("plan", goal), 10)
    yield beside_its_rate("A plan round the obstacle", planning, seconds / 3, "a third of a pick")


def measure() -> Iterator[Row]:
    files = {OWN_ARM: "flange"}
    if data := find_data():
        files |= {data / "urdf" / name: tip for name, tip in PUBLIC_ARMS.items()}
    random_arms = [random_urdf(np.random.default_rng(seed)) for seed in range(RANDOM_ARMS)]
    yield from against_pinocchio(files, random_arms)
    groups = {file.name: [read_urdf(file).chain(tip)] for file, tip in files.items()}
    groups[f"{RANDOM_ARMS} random arms"] = [chain_of(urdf, "l12") for urdf in random_arms]
    for name, chains in groups.items():
        counts = (count_solved(chain, POSES // len(chains)) for chain in chains)
        seconds, solved = timed(partial(sum, counts))
        each = 1000 * seconds / POSES
        work = f"Inverse kinematics from no guess, {name}"
        yield Row(work, f"{solved:,} solved, {each:.1f} ms each", f"{POSES:,} reachable poses", "")
    chain, here = groups[OWN_ARM.name][0], np.full(6, 0.7)
    tracking = mean_time(partial(solve_ik, chain, chain.forward(here + 0.005), here), 500)
    yield beside_its_rate("Inverse kinematics, tracking", tracking, SERVO_PERIOD, "a command")
    yield from picking()
