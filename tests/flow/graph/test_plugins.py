"""Plugins as the manual describes them, and as they go wrong."""

import re
import tomllib
from pathlib import Path

import pytest

from support.running import flow_command

ROOT = Path(__file__).parents[3]


@pytest.fixture
def plugin(tmp_path):
    """The manual's package, laid out as pip leaves it."""
    section = (ROOT / "docs/components.md").read_text().partition("## Plugins")[2]
    project, init = re.findall(r"```\w+\n(.*?)```", section, re.DOTALL)
    points = ""
    for group, entries in tomllib.loads(project)["project"]["entry-points"].items():
        points += f"[{group}]\n" + "".join(f"{key} = {to}\n" for key, to in entries.items())
    graph = (ROOT / "examples/keep_distance.yaml").read_text()
    graph = graph.replace("./keep_distance.py:Keep", "Keep").replace("./keep_distance", "../keep")
    for name, text in {
        "my_robot-0.1.0.dist-info/METADATA": "Name: my-robot\nVersion: 0.1.0\n",
        "my_robot-0.1.0.dist-info/entry_points.txt": points,
        "my_robot/__init__.py": init + "from my_robot import keep\n",
        "my_robot/keep.py": (ROOT / "examples/keep_distance.py").read_text(),
        "my_robot/graphs/creep.yml": graph,
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    return tmp_path


def check(plugin, graph):
    return flow_command("check", graph, env={"PYTHONPATH": str(plugin)})


def test_the_manuals_plugin_is_found_and_a_clash_of_graphs_is_told(plugin):
    (plugin / "my_robot/graphs/navigate.yaml").touch()
    result = check(plugin, "creep")
    assert result.stdout.startswith("ok: 2 nodes"), result.stderr
    assert "navigate.yaml: give one of them another name" in result.stderr


@pytest.mark.parametrize(
    ("init", "cause"), [("", "has no attribute 'GRAPHS'"), ("GRAPHS = 'nope'", "no folder nope")]
)
def test_a_faulty_plugin_stops_no_other_graph(plugin, init, cause):
    (plugin / "my_robot/__init__.py").write_text(init)
    result = check(plugin, ROOT / "examples/keep_distance.yaml")
    assert result.returncode == 0
    assert result.stderr.count("the graphs of the plugin my_robot are left out") == 1
    assert cause in result.stderr


def test_an_entry_point_without_its_colon_is_named(plugin):
    points = plugin / "my_robot-0.1.0.dist-info/entry_points.txt"
    points.write_text(points.read_text().replace("keep:Keep", "keep.Keep"))
    assert 'write it as "package.module:Class"' in check(plugin, "creep").stderr
