"""Turns a function's arguments into the JSON object that a reviewer sees, and back."""

import copy
import inspect
from collections.abc import Callable, Collection
from contextlib import suppress
from enum import Enum
from inspect import BoundArguments, Parameter
from types import SimpleNamespace
from typing import Any, get_type_hints

from ._hints import load
from ._hub import Payload
from ._json import assert_kept, assert_same_shape, dump, encode


class Parameters:
    """A function's signature, less the parameters that are passed through unseen."""

    def __init__(self, function: Callable[..., Any], exclude: Collection[str]) -> None:
        self.signature = inspect.signature(function)
        self._globals = getattr(inspect.unwrap(function), "__globals__", {})
        names = list(self.signature.parameters)
        self.excluded = {exclude} if isinstance(exclude, str) else set(exclude)
        if unknown := self.excluded - set(names):
            raise TypeError(f"exclude names {min(unknown)!r}, which is not a parameter")
        self.named = {name: p for name, p in self.signature.parameters.items() if p.kind is not p.VAR_KEYWORD}
        self.extra = next((p for p in self.signature.parameters.values() if p.kind is p.VAR_KEYWORD), None)

    def hint(self, name: str) -> Any:
        """Return the type of one argument, or None if the function does not tell."""
        parameter = self.named.get(name, self.extra)
        if parameter is None or parameter.annotation is Parameter.empty:
            return None
        # One at a time and late, since any of them may name what is imported only for type checkers.
        holder = SimpleNamespace(__annotations__={name: parameter.annotation})
        try:
            hint = get_type_hints(holder, self._globals, include_extras=True)[name]
        except NameError:
            return None
        return tuple[hint, ...] if parameter.kind is Parameter.VAR_POSITIONAL else hint  # type: ignore[valid-type]


class Arguments:
    """One call's arguments. `shown` has no tie to the caller's objects."""

    def __init__(self, parameters: Parameters, bound: BoundArguments) -> None:
        self._parameters = parameters
        given = dict(bound.arguments)
        receiver = {name for name in list(parameters.named)[:1] if name in given and _is_receiver(name, given[name])}
        self._excluded = parameters.excluded | receiver
        self._hidden = {name: given.pop(name) for name in self._excluded if name in given}
        if parameters.extra:
            for name, value in given.pop(parameters.extra.name, {}).items():
                if name in parameters.named:
                    raise TypeError(f"{name} is both a parameter and an extra keyword")
                given[name] = value
        self.shown: Payload = dump(given)
        # The types of the values that JSON alone would not bring back.
        self._types = {name: type(value) for name, value in given.items() if not _is_plain(value)}
        for name in self._types:
            try:
                assert_kept(given[name], self._load(name, self.shown[name]))
            except ValueError:
                raise TypeError(f"args.{name} would not come back from JSON as it is; check its annotation") from None

        for name, parameter in parameters.named.items():
            if name not in given and name not in self._excluded:
                self._show_default(name, parameter.default)

    def _show_default(self, name: str, default: Any) -> None:
        """Show a default that is data. Any other, such as a client, is the function's own business."""
        if _is_plain(default):
            self.shown[name] = dump(default)
        elif isinstance(default, Enum | tuple):
            try:
                self._types[name], self.shown[name] = type(default), dump(default)
                assert_kept(default, self._load(name, self.shown[name]))
            except (TypeError, ValueError):
                self._types.pop(name, None)
                self.shown.pop(name, None)

    def bind(self, args: Payload) -> BoundArguments:
        """Return what to call the function with, or raise if these arguments do not fit it."""
        parameters = self._parameters
        values = dict(self._hidden)
        extra: Payload = {}
        takes_extra = parameters.extra is not None and parameters.extra.name not in self._excluded
        for name, value in args.items():
            if name in self._excluded or not (name in parameters.named or takes_extra):
                raise TypeError(f"args.{name} is not a parameter")
            (values if name in parameters.named else extra)[name] = self._load(name, value)
        for name, parameter in parameters.named.items():
            optional = parameter.default is not Parameter.empty or parameter.kind is Parameter.VAR_POSITIONAL
            if name not in values and not optional:
                raise TypeError(f"args.{name} is missing")
        if parameters.extra and extra:
            values[parameters.extra.name] = extra
        bound = parameters.signature.bind_partial()
        bound.arguments.update(values)
        bound.apply_defaults()
        return bound

    def _load(self, name: str, value: Any) -> Any:
        value, path = copy.deepcopy(value), f"args.{name}"
        # Python does not hold a caller to the annotations, so only a reviewer is.
        if name in self.shown and name not in self._types and encode(value) == encode(self.shown[name]):
            return value
        hint = self._parameters.hint(name)
        if hint is None:
            assert_same_shape(value, self.shown.get(name), path)
            hint = self._types.get(name, Any)
        loaded = load(value, hint, path)
        assert_kept(value, dump(loaded), path)
        return loaded


def _is_receiver(name: str, value: Any) -> bool:
    """Tell a method's receiver from an argument that only has its name, as in `enroll(cls: str)`."""
    if name == "cls":
        return isinstance(value, type)
    return name == "self" and type(value) not in (str, int, float, bool, list, tuple, dict)


def _is_plain(value: Any) -> bool:
    if type(value) is list:
        return all(map(_is_plain, value))
    if type(value) is dict:
        return all(type(key) is str and _is_plain(item) for key, item in value.items())
    with suppress(TypeError, ValueError):
        return type(dump(value)) is type(value)
    return False
