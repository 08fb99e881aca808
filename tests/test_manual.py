"""The manual's examples work, and its links lead somewhere."""

import ast
import gzip
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import typer.main
from ruamel.yaml import YAML

import flow
from flow.graph import registry
from flow.graph.check import load_graph
from flow.graph.recipe import recipe_for, settings_from_arguments
from flow.testing import run_graph
from flow_components.formats import write_map
from flow_components.geometry import Pose2
from flow_components.messages import OccupancyGrid
from flow_tools.catalogue import description_of
from flow_tools.cli import app
from support.running import flow_command

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
A_READERS_FILE = re.compile(r"=(.*[./][a-z]\w*|[A-Z_]+|MRCLAM\w*)$")


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text("utf-8"))


def commands():
    """Those in blocks. A comment, or words after a wide gap, explain them."""
    for page in PAGES:
        text = page.read_text("utf-8").replace("\\\n", " ")
        fenced = "".join(re.findall(r"(?ms)^```\w*\n(.*?)^```", text))
        lines = re.findall(r"(?m)^(?:\$ )?flow (.*)", fenced)
        for line in lines + re.findall(r"(?m)^ {4,}flow (.*)", text):
            words = shlex.split(re.split(r"\s{3,}(?![\s-])", line)[0], comments=True)
            yield [word for word in words if word != "SETTINGS"]


def settings_in(words):
    return [words[index + 1] for index, word in enumerate(words) if word == "--set"]


COMMANDS = list({shlex.join(words): words for words in commands()}.values())
READY = [words for words in COMMANDS if words[0] == "run" and words[1] in registry.ready_graphs()]
SELF_CONTAINED = [
    words
    for words in READY
    if "--fast" in words and not any(map(A_READERS_FILE.search, settings_in(words)))
]


def test_every_command_has_only_options_that_exist():
    assert len(COMMANDS) > 50
    for words in COMMANDS:
        command = typer.main.get_command(app)
        while hasattr(command, "commands"):
            command, words = command.commands[words[0]], words[1:]
        command.make_context("flow", list(words))


def test_every_setting_of_a_ready_graph_exists():
    for words in READY:
        try:
            load_graph(recipe_for(words[1], settings_from_arguments(settings_in(words))))
        except flow.InputError as error:
            assert "has no parameter" not in str(error)  # the reader's files are not here


@pytest.mark.slow
@pytest.mark.parametrize("words", SELF_CONTAINED, ids=" ".join)
def test_a_command_that_needs_no_file_runs(words, tmp_path):
    result = flow_command(*words, "--for", 1, cwd=tmp_path)
    # One whose status tells of a task fails when it is cut short.
    assert "Traceback" not in result.stderr and result.returncode < 2, result.stderr
    assert list(tmp_path.rglob("*.mcap"))


@pytest.fixture(scope="module")
def readers_folder(tmp_path_factory):
    """The files that examples take the reader to have."""
    folder = shutil.copytree(ROOT / "examples", tmp_path_factory.mktemp("reader") / "files")
    cells = np.full((120, 160), -1, np.int8)
    cells[10:110, 10:150] = 0
    write_map(
        folder / "map.yaml",
        OccupancyGrid(stamp=0.0, cells=cells, resolution=0.1, origin=Pose2(-4, -6)),
    )
    edge = "EDGE_SE2 {} {} 1 0 0 1 0 0 1 0 1\n"
    (folder / "intel.g2o.gz").write_bytes(
        gzip.compress((edge.format(0, 1) + edge.format(1, 2)).encode())
    )
    run_graph(folder / "keep_distance.yaml", duration=1, out=folder / "run")
    return folder


# The walk through debugging has a test of its own, and the README quotes examples/.
WITH_PYTHON = [
    page for page in PAGES if blocks(page, "python") and page.stem not in ("debugging", "README")
]


@pytest.mark.slow
@pytest.mark.parametrize("page", WITH_PYTHON, ids=lambda page: page.name)
def test_a_pages_python_runs_in_order(page, readers_folder, tmp_path):
    examples = blocks(page, "python")
    if any("FLOW_DATA" in example for example in examples) and "FLOW_DATA" not in os.environ:
        pytest.skip("needs the public data: set FLOW_DATA to its folder")
    folder = shutil.copytree(readers_folder, tmp_path / "files")
    (folder / "examples.py").write_text("\n".join(examples), "utf-8")
    command = (
        [sys.executable, "-m", "pytest", "examples.py"]
        if "def test_" in "".join(examples)
        else [sys.executable, "examples.py"]
    )
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)
    assert result.returncode == 0, result.stdout + result.stderr


def test_the_readmes_component_and_graph_run(tmp_path):
    [component], [graph] = blocks(PAGES[0], "python"), blocks(PAGES[0], "yaml")
    example = (ROOT / "examples/keep_distance.py").read_text()
    assert isinstance(ast.parse(component).body[0], ast.ClassDef)
    (tmp_path / "keep_distance.py").write_text(f"{example}\n{component}")
    (tmp_path / "graph.yaml").write_text(graph)
    speeds = run_graph(tmp_path / "graph.yaml", duration=20).sent("keep.speed")
    assert speeds[0].metres_per_second > 0.5 > 0.1 > abs(speeds[-1].metres_per_second)


def nodes_in(value):
    if isinstance(value, dict):
        if "use" in value:
            yield value
        for inner in value.values():
            yield from nodes_in(inner)


def test_every_node_in_a_yaml_example_has_the_parameters_and_inputs_shown():
    texts = [text for page in PAGES for text in blocks(page, "yaml")]
    nodes = [node for text in texts for node in nodes_in(YAML(typ="safe").load(text))]
    registered = [node for node in nodes if not node["use"].startswith(".")]
    assert len(registered) > 5
    for node in registered:
        sections = description_of(node["use"]).sections
        known = {title: {row.name for row in rows} for title, rows in sections.items()}
        assert known["Parameters"] >= set(node.get("params", ())), node
        assert known["Inputs"] | known.get("Actions", set()) >= set(node.get("inputs", ())), node


def anchors_of(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text("utf-8"))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere_and_the_readme_leads_to_every_page():
    broken, from_readme = [], set()
    for page in [*PAGES, ROOT / "docs/reference/README.md"]:
        for link in re.findall(r"\]\((?!https?:)([^) ]+)\)", page.read_text("utf-8")):
            path, _, anchor = link.partition("#")
            target = (page.parent / path).resolve() if path else page
            if not target.exists() or (anchor and anchor not in anchors_of(target)):
                broken.append(f"{page.name}: {link}")
            if page == PAGES[0]:
                from_readme.add(target)
    assert not broken
    assert set(PAGES[1:]) <= from_readme
