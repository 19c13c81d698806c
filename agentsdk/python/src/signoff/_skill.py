from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ._arguments import Arguments, Parameters
from ._call import nested
from ._hub import Payload
from ._refusals import unfit

if TYPE_CHECKING:
    from ._agent import Agent


@dataclass(frozen=True)
class Skill:
    name: str
    description: str
    working_dir: str | None
    requires_approval: bool | Callable[..., bool]
    validate: Callable[..., object] | None
    exclude: Collection[str]
    check_policy: bool

    def wrap(self, agent: Agent, function: Callable[..., Any]) -> Callable[..., Any]:
        if inspect.isgeneratorfunction(function) or inspect.isasyncgenfunction(function):
            raise TypeError(f"{self.name} is a generator, which would run after its outcome was reported")
        if inspect.iscoroutinefunction(self.validate):
            raise TypeError("validate must be a plain function")
        parameters = Parameters(function, self.exclude)

        @functools.wraps(function)
        def gated(*args: Any, **kwargs: Any) -> Any:
            if not (prepared := self._prepare(parameters, args, kwargs)):
                with nested():
                    return function(*args, **kwargs)
            arguments, options = prepared
            with agent.ask(self.name, arguments.shown, **options) as permit, nested():
                bound = arguments.bind(permit.args)
                return function(*bound.args, **bound.kwargs)

        @functools.wraps(function)
        async def gated_async(*args: Any, **kwargs: Any) -> Any:
            if not (prepared := self._prepare(parameters, args, kwargs)):
                with nested():
                    return await function(*args, **kwargs)
            arguments, options = prepared
            with await agent.ask_async(self.name, arguments.shown, **options) as permit, nested():
                bound = arguments.bind(permit.args)
                return await function(*bound.args, **bound.kwargs)

        return gated_async if inspect.iscoroutinefunction(function) else gated

    def _prepare(
        self, parameters: Parameters, args: tuple[Any, ...], kwargs: dict[str, Any]
    ) -> tuple[Arguments, dict[str, Any]] | None:
        """Return the arguments and the options to ask with, or None if the hub has no say in this call."""
        given = parameters.signature.bind(*args, **kwargs)
        full = parameters.signature.bind(*args, **kwargs)
        full.apply_defaults()
        with unfit(self.name, "its arguments are not valid"):
            self._validate(full)
        # Only a plain False skips the person, so that a function which forgets to return still asks.
        rule = self.requires_approval
        needs_person = (rule(*full.args, **full.kwargs) if callable(rule) else rule) is not False
        if not needs_person and not self.check_policy:
            return None
        with unfit(self.name, "the call cannot be sent as JSON"):
            arguments = Arguments(parameters, given)

        def check_edit(edit: Payload) -> None:
            self._validate(arguments.bind(edit))

        return arguments, {
            "description": self.description,
            "working_dir": self.working_dir,
            "policy_decides": not needs_person,
            "check_edit": check_edit,
        }

    def _validate(self, bound: inspect.BoundArguments) -> None:
        if self.validate and self.validate(*bound.args, **bound.kwargs) is False:
            raise ValueError("validate returned False")
