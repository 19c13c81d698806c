"""Gates every tool of a Pydantic AI agent: `Agent(model, capabilities=[gate(agent)])`."""

import copy
import inspect
from dataclasses import dataclass, replace
from typing import Any

from pydantic_ai import AbstractToolset, RunContext, ToolFailed, ToolReturn, ToolsetTool, WrapperToolset
from pydantic_ai.capabilities import AbstractCapability
from pydantic_core import to_jsonable_python

from . import Agent, SignoffError, call
from ._gate import RequiresApproval, edit_note, policy_decides
from ._json import assert_kept, encode
from ._refusals import unfit

__all__ = ["gate"]


def gate(agent: Agent, *, requires_approval: RequiresApproval = True) -> AbstractCapability[Any]:
    """Return a capability that puts every tool behind the hub. The model gets a refusal as a failed call.

    `requires_approval` may be a function of the tool's name and arguments. Where it is False, policy decides.
    """
    return _Signoff(agent, requires_approval)


@dataclass
class _Signoff(AbstractCapability[Any]):
    agent: Agent
    requires_approval: RequiresApproval

    def get_wrapper_toolset(self, toolset: AbstractToolset[Any]) -> AbstractToolset[Any]:
        return _GatedToolset(toolset, self.agent, self.requires_approval)


@dataclass
class _GatedToolset(WrapperToolset[Any]):
    agent: Agent
    requires_approval: RequiresApproval

    async def call_tool(
        self, name: str, tool_args: dict[str, Any], ctx: RunContext[Any], tool: ToolsetTool[Any]
    ) -> Any:
        def check_edit(edit: dict[str, Any]) -> None:
            nonlocal tool_args
            tool_args = tool.args_validator.validate_json(encode(edit), context=ctx.validation_context)
            assert_kept(edit, to_jsonable_python(tool_args))

        try:
            with unfit(name, "the call cannot be sent as JSON"):
                # The arguments are validated already. To validate them again would apply each transform twice.
                tool_args = copy.deepcopy(tool_args)
                shown = to_jsonable_python(tool_args)
            by_policy = policy_decides(self.requires_approval, name, shown)
            with call(ctx.tool_call_id):
                permit = await self.agent.ask_async(name, shown, policy_decides=by_policy, check_edit=check_edit)
        except SignoffError as refusal:
            raise ToolFailed(str(refusal)) from refusal
        with permit:
            validate = tool.args_validator_func if permit.edited else None
            if validate and inspect.isawaitable(check := validate(ctx, **tool_args)):
                await check
            result = await super().call_tool(name, tool_args, ctx, tool)
        return _with_note(result, edit_note(permit)) if permit.edited else result


def _with_note(result: object, note: str) -> object:
    if isinstance(result, ToolReturn):
        return replace(result, return_value=_with_note(result.return_value, note))
    if isinstance(result, str):
        return f"{note}\n{result}"
    return [note, *result] if isinstance(result, list) else [note, result]
