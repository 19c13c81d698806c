"""JSON that never changes a value. The json module rounds numbers, writes NaN, and turns keys into strings."""

import dataclasses
import json
import math
from collections.abc import Mapping
from decimal import Decimal
from enum import Enum
from typing import Any

MAX_DEPTH = 200


def encode(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False, separators=(",", ":"))


def decode(text: str) -> Any:
    """Read JSON, or raise if a number would be rounded."""
    return json.loads(text, parse_float=_exact_float)


def _exact_float(text: str) -> float:
    number = float(text)
    if Decimal(repr(number)) != Decimal(text):
        raise ValueError(f"{text} would be rounded to {number}")
    return number


def is_model(kind: object) -> bool:
    """Recognise a Pydantic model's class, without depending on Pydantic."""
    return isinstance(kind, type) and hasattr(kind, "model_validate_json")


def dump(value: Any, path: str = "args", depth: int = 0) -> Any:
    """Return a copy that is made of JSON's types alone, or raise if there is none."""
    if depth > MAX_DEPTH:
        raise ValueError(f"a value contains itself, or is more than {MAX_DEPTH} levels deep")
    if isinstance(value, Enum):
        return dump(value.value, path, depth + 1)
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError(f"{path} is {value}")
    if value is None or isinstance(value, str | int | float):
        try:
            return json.loads(encode(value).encode())
        except UnicodeError:
            raise ValueError(f"{path} is not well-formed Unicode") from None
    if isinstance(value, list | tuple):
        return [dump(item, f"{path}[{i}]", depth + 1) for i, item in enumerate(value)]

    if is_model(type(value)):
        value = value.model_dump(mode="json", by_alias=True, round_trip=True)
        return dump(value, path, depth + 1)
    if dataclasses.is_dataclass(type(value)):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value) if field.init}
    if not isinstance(value, Mapping):
        raise TypeError(f"{path} has the type {type(value).__name__}")
    if not all(isinstance(key, str) for key in value):
        raise TypeError(f"{path} has a key that is not a string")
    return {dump(key, f"a key of {path}"): dump(item, f"{path}.{key}", depth + 1) for key, item in value.items()}


def assert_kept(written: Any, held: Any, path: str = "args") -> None:
    """Raise if a type dropped or changed any part of what was written. It may have added defaults."""
    if isinstance(written, list | tuple) and isinstance(held, list | tuple) and len(written) == len(held):
        for i, item in enumerate(written):
            assert_kept(item, held[i], f"{path}[{i}]")
    elif isinstance(written, Mapping) and isinstance(held, Mapping):
        for key, item in written.items():
            assert_kept(item, held.get(key, ...), f"{path}.{key}")
    elif written != held or isinstance(written, bool) != isinstance(held, bool):
        raise ValueError(f"{path} would not be used as it is written")


def assert_same_shape(edited: Any, sent: Any, path: str = "args") -> None:
    """Without a schema, all that is known of a tool is that it takes the names and types that its caller gave."""
    if isinstance(edited, list) and isinstance(sent, list):
        for i, item in enumerate(edited):
            if sent and encode(item) not in map(encode, sent):
                assert_same_shape(item, sent[min(i, len(sent) - 1)], f"{path}[{i}]")
    elif isinstance(edited, dict) and isinstance(sent, dict):
        for key in edited | sent:
            if key not in sent or key not in edited:
                raise ValueError(f"{path}.{key} is {'missing' if key in sent else 'not in the call'}")
            assert_same_shape(edited[key], sent[key], f"{path}.{key}")
    elif sent is not None and type(edited) is not type(sent) and {type(edited), type(sent)} != {int, float}:
        raise TypeError(f"{path} has the type {type(edited).__name__}, not {type(sent).__name__}")
