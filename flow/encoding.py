"""Messages as msgpack maps. An array is a map of `dtype`, `shape` and `data`."""

import hashlib
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import msgspec
import numpy as np

from flow.caching import per_class
from flow.message import Message

M = TypeVar("M", bound=Message)

ARRAY_KINDS = "biufc"  # numpy's letters for truth values and numbers

_ARRAY_KEYS = {"dtype", "shape", "data"}
_ARRAY_SCHEMA = {
    "type": "object",
    "title": "ndarray",
    "properties": {
        "dtype": {"type": "string"},
        "shape": {"type": "array", "items": {"type": "integer"}},
        "data": {"type": "string", "contentEncoding": "base64"},
    },
    "required": sorted(_ARRAY_KEYS),
}


def array_as_map(array: Any) -> dict[str, Any]:
    data = array.reshape(-1).view(np.uint8).data
    return {"dtype": array.dtype.str, "shape": array.shape, "data": data}


def array_from_map(fields: Any) -> np.ndarray:
    """Raises ValueError unless `fields` describes an array of numbers."""
    try:
        dtype = np.dtype(str(fields["dtype"]))
        if dtype.kind not in ARRAY_KINDS:
            raise ValueError(f"an array cannot hold {dtype}")
        return np.frombuffer(fields["data"], dtype).reshape(fields["shape"])
    except (KeyError, TypeError, SyntaxError) as error:
        raise ValueError(f"not an array: {error}") from None


encode: Callable[[Any], bytes] = msgspec.msgpack.Encoder(enc_hook=array_as_map).encode


@per_class
def _decoder(kind: type[Message]) -> msgspec.msgpack.Decoder[Any]:
    return msgspec.msgpack.Decoder(kind, dec_hook=lambda _, fields: array_from_map(fields))


def decode(payload: bytes, kind: type[M]) -> M:
    """Raises `msgspec.DecodeError` if the payload is not a `kind`."""
    message: M = _decoder(kind).decode(payload)
    return message


def decode_fields(payload: bytes) -> dict[str, Any]:
    """A message's fields, with arrays restored, for when its class is not at hand."""
    fields: dict[str, Any] = _restore_arrays(msgspec.msgpack.decode(payload))
    return fields


def _restore_arrays(value: Any) -> Any:
    if isinstance(value, list):
        return [_restore_arrays(item) for item in value]
    if not isinstance(value, dict):
        return value
    # A message always has a stamp, so it is never taken for an array.
    if value.keys() == _ARRAY_KEYS:
        return array_from_map(value)
    return {name: _restore_arrays(item) for name, item in value.items()}


def digest_of(message: Message) -> bytes:
    """What the log holds in place of a message whose output asks for a digest."""
    return encode({"stamp": message.stamp, "$sha256": hashlib.sha256(encode(message)).hexdigest()})


@per_class
def schema_of(kind: type[Message]) -> bytes:
    """The JSON Schema of a message, with its own fields at the top."""
    schema = msgspec.json.schema(kind, schema_hook=lambda _: _ARRAY_SCHEMA)
    for name, parts in _named_tuples(msgspec.inspect.type_info(kind), set()):
        for item, part in zip(
            schema["$defs"].get(name, {}).get("prefixItems", ()), parts, strict=False
        ):
            item["title"] = part
    top = schema["$defs"][schema.pop("$ref").rpartition("/")[2]]
    return msgspec.json.encode(top | schema, enc_hook=lambda array: None)


def _named_tuples(kind: Any, seen: set[int]) -> Iterator[tuple[str, list[str]]]:
    """They travel as lists, so only the schema can tell a reader what their parts are called."""
    if id(kind) in seen:
        return
    seen.add(id(kind))
    fields = getattr(kind, "fields", ())
    if isinstance(kind, msgspec.inspect.NamedTupleType):
        yield kind.cls.__name__, [field.name for field in fields]
    inner = [field.type for field in fields]
    inner += [*getattr(kind, "types", ()), *getattr(kind, "item_types", ())]
    inner += [getattr(kind, name) for name in ("type", "item_type") if hasattr(kind, name)]
    for part in inner:
        yield from _named_tuples(part, seen)
