"""The kinds of declared type, and what an error message calls each."""

from pathlib import PurePath
from typing import Any

from msgspec import inspect as types

RECORDS = (types.StructType, types.DataclassType, types.TypedDictType, types.NamedTupleType)
LISTS = (types.ListType, types.VarTupleType, types.SetType, types.FrozenSetType)
BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def describe(kind: types.Type) -> str:
    """A type in the words of an error message."""
    if isinstance(kind, types.Metadata):
        return describe(kind.type)
    if isinstance(kind, types.UnionType):
        return " or ".join(describe(choice) for choice in kind.types)
    if isinstance(kind, types.IntType | types.FloatType):
        bounds = [
            f"{words} {limit:g}"
            for bound, words in BOUNDS.items()
            if (limit := getattr(kind, bound)) is not None
        ]
        noun = "a whole number" if isinstance(kind, types.IntType) else "a number"
        return f"{noun} {' and '.join(bounds)}".strip()
    if isinstance(kind, types.LiteralType | types.EnumType):
        return " or ".join(dict.fromkeys(map(str, choices_of(kind).values())))
    if isinstance(kind, types.NamedTupleType):
        return f"[{', '.join(field.name for field in kind.fields)}]"
    if isinstance(kind, types.TupleType):
        return f"a list of {len(kind.item_types)} values"
    if isinstance(kind, LISTS):
        return f"a list (each {describe(kind.item_type)})"
    if isinstance(kind, (types.DictType, *RECORDS)):
        return "a mapping of keys to values"
    if isinstance(kind, types.CustomType):
        return "a path" if issubclass(kind.cls, PurePath) else f"a {kind.cls.__name__}"
    words = {types.BoolType: "true or false", types.NoneType: "null", types.AnyType: "anything"}
    return words.get(type(kind), "text")


def choices_of(kind: types.LiteralType | types.EnumType) -> dict[str, Any]:
    if isinstance(kind, types.LiteralType):
        return {str(choice): choice for choice in kind.values}
    by_name = {member.name: member.value for member in kind.cls}
    return by_name | {str(choice): choice for choice in by_name.values()}
