"""Reads JSON values as the types that a function's annotations name."""

import dataclasses
import sys
from collections import abc
from contextlib import suppress
from enum import Enum
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from ._json import encode, is_model

_SEQUENCES = (list, abc.Sequence, abc.MutableSequence, abc.Collection, abc.Iterable)
_MAPPINGS = (dict, abc.Mapping, abc.MutableMapping)


def load(value: Any, hint: Any, path: str) -> Any:
    """Return the value as that type, or raise. A type that is not known here fits nothing."""
    kind: Any = get_origin(hint) or hint
    parameters = get_args(hint)
    if hint in (Any, object) or isinstance(hint, TypeVar):
        return value
    if kind is Annotated:
        loaded = load(value, parameters[0], path)
        # A framework that reads constraints from annotations has done so before the edit, and will not again.
        pydantic = sys.modules.get("pydantic")
        return pydantic.TypeAdapter(hint).validate_python(loaded) if pydantic else loaded
    if inner := getattr(hint, "__supertype__", None) or getattr(hint, "__value__", None):  # NewType, or an alias
        return load(value, inner, path)
    if kind in (Union, UnionType):
        for option in sorted(parameters, key=lambda option: option is not type(value)):
            with suppress(TypeError, ValueError):
                return load(value, option, path)
    elif kind is Literal or (isinstance(kind, type) and issubclass(kind, Enum)):
        for option in parameters or hint:
            if encode(option.value if isinstance(option, Enum) else option) == encode(value):
                return option
    elif is_model(kind):
        return kind.model_validate_json(encode(value))
    elif isinstance(value, list):
        if kind is tuple and parameters and parameters[-1] is not ...:
            if len(value) == len(parameters):
                return tuple(load(item, parameters[i], f"{path}[{i}]") for i, item in enumerate(value))
        elif kind is tuple or kind in _SEQUENCES:
            items = [load(item, parameters[0] if parameters else Any, f"{path}[{i}]") for i, item in enumerate(value)]
            return tuple(items) if kind is tuple else items
    elif isinstance(value, dict):
        if kind in _MAPPINGS:
            keys, values = parameters or (Any, Any)
            return {load(key, keys, path): load(item, values, f"{path}.{key}") for key, item in value.items()}
        if dataclasses.is_dataclass(kind) or hasattr(kind, "__required_keys__"):  # the latter is a TypedDict
            return _load_fields(value, kind, path)
    elif type(value) is (NoneType if kind is None else kind):
        return value
    elif kind is float and type(value) is int and float(value) == value:
        return float(value)
    raise TypeError(f"{path} does not fit the type {hint.__name__ if hint is kind and hint else hint}")


def _load_fields(value: dict[str, Any], kind: Any, path: str) -> Any:
    hints = get_type_hints(kind)
    for name, hint in get_type_hints(kind, include_extras=True).items():
        if get_origin(hint) is Annotated:
            hints[name] = hint
    if unknown := value.keys() - hints.keys():
        raise TypeError(f"{path}.{min(unknown)} is not a field of {kind.__name__}")
    if missing := set[str](getattr(kind, "__required_keys__", ())) - value.keys():
        raise TypeError(f"{path}.{min(missing)} is missing")
    return kind(**{name: load(item, hints[name], f"{path}.{name}") for name, item in value.items()})
