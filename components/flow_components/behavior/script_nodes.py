"""Where format 4 runs scripts: in nodes of their own, and before and after any node."""

from flow_components.behavior.blackboard import Entry
from flow_components.behavior.decorators import result
from flow_components.behavior.node import Decorator, Node
from flow_components.behavior.ports import InputPort
from flow_components.behavior.script import Script
from flow_components.behavior.tickable import FAILURE, RUNNING, SKIPPED, SUCCESS, Leaf, Status

_BEFORE = {"_failureIf": FAILURE, "_successIf": SUCCESS, "_skipIf": SKIPPED}
_AFTER = {SUCCESS: ("_onSuccess", "_post"), FAILURE: ("_onFailure", "_post")}
CONDITIONS = (*_BEFORE, "_while", "_onSuccess", "_onFailure", "_post", "_onHalted")


class Conditions:
    """A node's pre- and post-conditions, by the names of their attributes."""

    def __init__(self, scripts: dict[str, Script]) -> None:
        self._scripts = scripts

    def before(self, node: Node) -> Status | None:
        """The status that takes the place of a tick, if any does."""
        scripts = self._scripts
        if node.status is not RUNNING:
            for name, status in _BEFORE.items():
                if name in scripts and scripts[name].holds():
                    return node.conclude(status)
        if "_while" in scripts and not scripts["_while"].holds():
            node.reset()
            return SKIPPED
        return None

    def after(self, status: Status) -> None:
        self._run(*_AFTER.get(status, ()))

    def halted(self) -> None:
        self._run("_onHalted")

    def _run(self, *names: str) -> None:
        for name in names:
            if name in self._scripts:
                self._scripts[name].run()


def _script_of(node: Node, port: str) -> Script:
    code = node.bindings[port]
    if type(code) is Entry:
        raise ValueError(f"takes its {port} from the blackboard: write the script in the file")
    try:
        return Script(code, node.blackboard, node.place)
    except ValueError as error:
        raise ValueError(f"has a script that cannot be read: {error}") from None


class RunScript(Leaf):
    code = InputPort(str)

    def setup(self) -> None:
        self._script = _script_of(self._node, "code")

    def tick(self) -> bool:
        self._script.run()
        return True


class ScriptCondition(RunScript):
    def tick(self) -> bool:
        return self._script.holds()


class Precondition(Decorator):
    """Starts its child only if a script holds, and then lets it finish."""

    code = InputPort(str, name="if")
    otherwise = InputPort(result, FAILURE, name="else")

    def setup(self) -> None:
        self._script = _script_of(self, "if")

    def tick(self) -> Status:
        if self.child.status is RUNNING or self._script.holds():
            return self.pass_on()
        return self.conclude(self.otherwise)
