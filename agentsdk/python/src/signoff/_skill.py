from __future__ import annotations

import functools
import inspect
from collections.abc import Awaitable, Callable, Collection
from contextlib import ExitStack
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
            permit = agent.ask(self.name, arguments.shown, **options)
            with ExitStack() as run, nested():
                run.enter_context(permit)
                bound = arguments.bind(permit.args)
                result = function(*bound.args, **bound.kwargs)
                # A plain decorator can hide an async function, whose run has then yet to start.
                return _finish(result, run.pop_all()) if inspect.iscoroutine(result) else result

        @functools.wraps(function)
        async def gated_async(*args: Any, **kwargs: Any) -> Any:
            if not (prepared := self._prepare(parameters, args, kwargs)):
                with nested():
                    return await function(*args, **kwargs)
            arguments, options = prepared
            with await agent.ask_async(self.name, arguments.shown, **options) as permit, nested():
                bound = arguments.bind(permit.args)
                return await function(*bound.args, **bound.kwargs)

        is_async = inspect.iscoroutinefunction(function) or inspect.iscoroutinefunction(type(function).__call__)
        return gated_async if is_async else gated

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
        answer = self.validate(*bound.args, **bound.kwargs) if self.validate else None
        if inspect.iscoroutine(answer):
            answer.close()
            raise TypeError("validate must be a plain function")
        if answer is False:
            raise ValueError("validate returned False")


async def _finish(work: Awaitable[Any], run: ExitStack) -> Any:
    with run, nested():
        return await work
