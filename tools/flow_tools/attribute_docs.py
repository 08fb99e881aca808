"""Read the docstrings of attributes from the source."""

import ast
import contextlib
import inspect
import itertools
import textwrap


def attribute_docs(cls: type) -> dict[str, str]:
    """The strings that stand under attributes in the class body, which Python does not keep."""
    docs = {}
    for base in reversed(cls.__mro__):
        with contextlib.suppress(OSError, TypeError, SyntaxError):
            definition = ast.parse(textwrap.dedent(inspect.getsource(base))).body[0]
            for pair in itertools.pairwise(getattr(definition, "body", [])):
                match pair:
                    case (
                        ast.AnnAssign(target=ast.Name(name)) | ast.Assign(targets=[ast.Name(name)]),
                        ast.Expr(ast.Constant(str(text))),
                    ):
                        docs[name] = inspect.cleandoc(text)
    return docs
