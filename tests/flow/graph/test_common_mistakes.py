"""What a newcomer gets wrong first, and what they are told."""

from pathlib import Path

import pytest

import flow
from flow.graph.check import load_graph
from flow.graph.recipe import recipe_for
from flow.testing import run_graph

EXAMPLES = Path(__file__).parents[3] / "examples"
CODE, GRAPH = "keep_distance.py", "keep_distance.yaml"


@pytest.fixture(autouse=True)
def example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in (CODE, GRAPH):
        Path(name).write_text((EXAMPLES / name).read_text())


def edit(name, old, new):
    text = Path(name).read_text()
    assert old in text
    Path(name).write_text(text.replace(old, new, 1))


def refusal(graph=GRAPH):
    with pytest.raises(flow.InputError) as refused:
        load_graph(recipe_for(graph, []))
    return str(refused.value)


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        ("gap: float = 0.5", "gap = 0.5", "as in `gap: float = ...`"),
        ("gain: float = 1.0", "gain: float = 1.0,", "(1.0,), which is no float: remove the comma"),
        ("gain: float = 1.0", "gain: float = '1'", "remove the quotes"),
        ("speed = flow.Output(Speed)", "speed: flow.Output[Speed]", "`speed = flow.Output(Speed)`"),
        ("flow.Output(Speed)", "flow.Output[Speed]", "`speed = flow.Output(Speed)`"),
        ("flow.Output(Speed)", "flow.Output(Speed),", "speed is a tuple: remove the comma"),
        ("def approach", "def ahead", "does a method hide the input"),
        ("import flow", "import flow\nfrom .other import X", "with no dot"),
        ("class Range", "import dataclasses\n@dataclasses.dataclass\nclass Range", "needs no @"),
    ],
)
def test_a_slip_in_the_python_is_named(old, new, advice):
    edit(CODE, old, new)
    assert advice in refusal()


@pytest.mark.parametrize("or_none", ["", " | None"])
def test_a_default_is_held_to_its_bounds(or_none):
    edit(CODE, "import flow", "import flow\nfrom typing import Annotated")
    edit(CODE, "gain: float = 1.0", f"gain: Annotated[float, flow.Bounds(le=10)]{or_none} = 10")
    load_graph(recipe_for(GRAPH, []))
    edit(CODE, " = 10", " = 10.5")
    Path(CODE).rename("bolder.py")  # since Python has imported the first
    Path(GRAPH).write_text(Path(GRAPH).read_text().replace(CODE, "bolder.py"))
    assert "the default of KeepDistance.gain is 10.5" in refusal()
    assert "<= 10" in refusal()


def test_a_fault_in_a_file_is_reported_once_however_many_classes_it_holds():
    edit(CODE, "import flow", "import no_such_module")
    assert refusal().count("ModuleNotFoundError") == 1


def test_python_saved_as_utf16_is_named():
    Path(CODE).write_bytes(Path(CODE).read_text().encode("utf-16"))
    assert refusal().startswith(f"{CODE}:1: this file is UTF-16")


def test_the_case_of_a_python_files_extension_does_not_matter():
    Path(CODE).rename("KEEP.PY")
    Path(GRAPH).write_text(Path(GRAPH).read_text().replace(CODE, "KEEP.PY"))
    assert load_graph(recipe_for(GRAPH, [])).nodes["keep"].cls.__name__ == "KeepDistance"


@pytest.mark.parametrize(
    ("old", "new", "line", "advice"),
    [
        ('"${gap}"', "\u201c${gap}\u201d", 10, "curly quotes"),
        ("world.sonar", "\u2018world.sonar\u2019", 12, "curly quotes"),
        ("./keep_distance.py:Corridor", '".\\keep_distance.py:Corridor"', 5, "a path with /"),
        (".py:Corridor", ".py: Corridor", 5, "with no space"),
        ("use: ./", "use:./", 5, "put a space after the first colon"),
        ("params:", "description: Stop: near\nparams:", 1, "put quotes round a value"),
        ("    inputs:", "      inputs:", 6, "indented too far"),
        ("  world:", "  - world:", 8, "with a - on all of them or on none"),
        ("params:", "```yaml\nparams:", 1, "Markdown"),
        ("params:", "{\\rtf1\\ansi params:", 1, "rich text"),
        ("use: ./", "type: ./", 5, "did you mean use?"),
        ("      ahead:", "    ahead:", 12, "indent it further, to put it under inputs"),
        ('params: {gap: "${gap}"}', "gap: 1", 10, "a parameter goes under params"),
        ("    inputs:", "    outputs: {sonar: keep.ahead}\n    inputs:", 6, "at its other end"),
        ("world.sonar", "world.sonar, world.sonar", 12, "[world.sonar, world.sonar]"),
        ('"${gap}"', "0,4", 10, "use a point for decimals"),
        ('"${gap}"', "$gap", 10, 'is written "${gap}"'),
        ('gap: "${gap}"', "gap=0.4", 10, "write gap: 0.4"),
    ],
)
def test_a_slip_in_the_yaml_is_one_problem_on_its_own_line(old, new, line, advice):
    edit(GRAPH, old, new)
    said = refusal()
    assert said.startswith(f"{GRAPH}:{line}: ")
    assert advice in said
    assert said.count(f"{GRAPH}:") == 1


def test_a_wire_written_backwards_is_named():
    edit(GRAPH, "ahead: world.sonar", "world.sonar: ahead")
    assert "INPUT: NODE.OUTPUT" in refusal()


@pytest.mark.parametrize("text", ["'\u201ca\u201d'", "\u201ca\u201d and \u201cb\u201d"])
def test_curly_quotes_that_are_meant_are_kept(text):
    assert flow.parse_yaml(text.encode(), "a.yaml", str) == text.strip("'")


def test_a_path_may_have_backslashes():
    assert flow.parse_yaml(rb".\img\lab.png", "/maps/a.yaml", Path) == Path("/maps/img/lab.png")
    with pytest.raises(flow.InputError, match="write a path with /"):
        flow.parse_yaml(rb'"img\table.png"', "/maps/a.yaml", Path)


@pytest.mark.parametrize(
    ("given", "advice"),
    [
        (CODE, "this is Python"),
        ("keep_distance", f"did you mean {GRAPH}?"),
        ("notepad.yaml", "did you mean notepad.yaml.txt?"),
        ("run", "flow replay run"),
        ("run/main.mcap", "flow replay"),
        ("PurePursuit", "use: PurePursuit"),
        ("zzz", f"graph files there: {GRAPH}"),
    ],
)
def test_something_else_given_as_the_graph_is_named(given, advice):
    Path("run").mkdir()
    for name in ("notepad.yaml.txt", "run/main.mcap"):
        Path(name).touch()
    assert advice in refusal(given)


def test_a_replay_says_when_it_took_another_file_of_the_same_name(tmp_path, monkeypatch):
    run_graph(GRAPH, duration=0.1, out=tmp_path / "run")
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    Path(CODE).touch()
    with pytest.raises(flow.InputError, match=r"was taken for the run's .*\n.*--graph FILE"):
        flow.replay_run(tmp_path / "run")
