"""Find the class that a node uses: by its registered name, or in a file."""

import codecs
import hashlib
import importlib.util
import sys
import traceback
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType

from flow.component import Component
from flow.errors import Place, Problem, ProblemsError, did_you_mean, nearest, short_path, summary_of
from flow.graph import registry
from flow.interface import interface_of

_loaded: dict[Path, tuple[bytes, ModuleType]] = {}


def file_of(use: str) -> Path | None:
    file = use.rpartition(":")[0]
    return Path(file) if file.lower().endswith(".py") else None


def load_class(use: str, place: Place, file: Path | None = None) -> type[Component]:
    """Raises `ProblemsError`. A replay gives the `file` that stands in for the recorded one."""
    file = file or file_of(use)
    try:
        found = _from_file(file, use, place) if file else _by_name(use, place)
        if not (isinstance(found, type) and issubclass(found, Component)):
            cause = f"{use.rpartition(':')[2]} is not a subclass of flow.Component or flow.Driver"
            raise ProblemsError(Problem(place, cause))
        interface_of(found)
    except ProblemsError:
        raise
    except (Exception, SystemExit) as error:
        raise ProblemsError(_explain(error, use, place)) from None
    return found


def _by_name(name: str, place: Place) -> object:
    claims = registry.components().get(name, [])
    if len(claims) == 1:
        if claims[0].attr is None:
            cause = f"the entry point {name} = {claims[0].value} names no class"
            raise ProblemsError(Problem(place, cause, 'write it as "package.module:Class"'))
        return claims[0].load()
    if claims:
        packages = " and ".join(entry.dist.name if entry.dist else entry.value for entry in claims)
        raise ProblemsError(Problem(place, f"{packages} both register {name}", "uninstall one"))
    fix = did_you_mean(name, [*registry.components(), *registry.subgraphs()])
    if ".py" in name.lower() or not fix:
        fix = "`flow components` lists the names; a class in a file is written ./file.py:Class"
    raise ProblemsError(Problem(place, f"there is no component named {name}", fix))


def _from_file(file: Path, use: str, place: Place) -> object:
    name = use.rpartition(":")[2]
    if not file.is_file():
        beside = [other.name for other in file.parent.glob("*.py")]
        cause = f"there is no file {short_path(file)}"
        raise ProblemsError(Problem(place, cause, nearest(file.name, beside, "Python files there")))
    module = _import(file.resolve())
    if not hasattr(module, name):
        classes = [
            key
            for key, value in vars(module).items()
            if isinstance(value, type) and issubclass(value, Component)
        ]
        cause = f"{short_path(file)} has no class {name}"
        fix = nearest(name, classes, "components in it")
        if (recorded := file_of(use)) and recorded.resolve() != file.resolve():
            cause += f", and was taken for the run's {recorded}"
            fix = "replay from the graph's folder, or give --graph FILE"
        raise ProblemsError(Problem(place, cause, fix))
    return getattr(module, name)


def _import(file: Path) -> ModuleType:
    source = file.read_bytes()
    if file in _loaded and _loaded[file][0] == source:
        return _loaded[file][1]
    if source.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        cause = "this file is UTF-16, which Python cannot run"
        raise ProblemsError(Problem(Place(str(file), 1), cause, "save it as UTF-8"))
    # Last on the path, so that its neighbours can be imported but hide nothing.
    if str(file.parent) not in sys.path:
        sys.path.append(str(file.parent))
    module = None if file in _loaded else _already_imported(file)
    if module is None:
        name = _module_name(file)
        loader = SourceFileLoader(name, str(file))
        spec = importlib.util.spec_from_file_location(name, file, loader=loader)
        assert spec is not None
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            # From the source: cached bytecode misses an edit made within the same second.
            exec(compile(source, file, "exec", dont_inherit=True), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    _loaded[file] = (source, module)
    return module


def _already_imported(file: Path) -> ModuleType | None:
    """Such as the script or the test that runs the graph, whose message classes it must share."""
    for module in list(sys.modules.values()):
        path = str(getattr(module, "__dict__", {}).get("__file__"))
        if path.endswith(file.name) and Path(path).resolve() == file:
            return module
    return None


def _module_name(file: Path) -> str:
    """Its own name if `import` would find it by that, so that its neighbours share its classes."""
    try:
        spec = importlib.util.find_spec(file.stem) if file.stem.isidentifier() else None
    except ValueError:
        spec = None
    if spec and spec.origin and Path(spec.origin).resolve() == file:
        return file.stem
    return f"{file.stem.replace('.', '_')}_{hashlib.sha256(bytes(file)).hexdigest()[:8]}"


def _explain(error: BaseException, use: str, place: Place) -> Problem:
    cause = summary_of(error)
    if isinstance(error, SyntaxError) and error.filename:
        return Problem(Place(error.filename, error.lineno or 0), f"SyntaxError: {error.msg}")
    file = file_of(use)
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if file and Path(frame.filename).name == file.name]
    if own:
        fix = f"used at {place}"
        if isinstance(error, ImportError) and "relative import" in str(error):
            fix = "import a file beside it by its name alone, with no dot"
        elif (own[-1].line or "").startswith("@") and "dataclass" in (own[-1].line or ""):
            fix = "a message or a component needs no @dataclass"
        return Problem(Place(own[-1].filename, own[-1].lineno or 0), cause, fix)
    return Problem(place, f"{use.rpartition(':')[2]} cannot be loaded: {cause}")
