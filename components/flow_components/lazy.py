"""Public names that are imported on first use, so that checking a graph loads no numba or scipy."""

import ast
import importlib
import inspect
import sys
from collections.abc import Callable
from typing import Any


def on_demand(package: str) -> Callable[[str], Any]:
    """A package's `__getattr__`. It does the imports that stand under its `if TYPE_CHECKING`."""

    def find(name: str) -> Any:
        module = sys.modules[package]
        if name in module.__all__:
            for node in ast.walk(ast.parse(inspect.getsource(module))):
                if isinstance(node, ast.ImportFrom) and name in (item.name for item in node.names):
                    setattr(module, name, getattr(importlib.import_module(str(node.module)), name))
                    return getattr(module, name)
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find
