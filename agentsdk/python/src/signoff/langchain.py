"""Gates every tool of a LangChain agent: `create_agent(model, tools, middleware=[gate(agent)])`."""

from collections.abc import Awaitable, Callable
from typing import Any

from langchain.agents.middleware import AgentMiddleware
from langchain_core.messages import ToolMessage
from langgraph.prebuilt.tool_node import ToolCallRequest
from langgraph.types import Command

from . import Agent, Permit, SignoffError, call
from ._gate import RequiresApproval, edit_note, policy_decides
from ._json import assert_kept, encode, is_model

__all__ = ["gate"]

_Result = ToolMessage | Command[Any]


def gate(agent: Agent, *, requires_approval: RequiresApproval = True) -> AgentMiddleware[Any, Any]:
    """Return middleware that puts every tool behind the hub. List it last, so that no other changes an approved call.

    `requires_approval` may be a function of the tool's name and arguments. Where it is False, policy decides.
    """
    return _Signoff(agent, requires_approval)


class _Signoff(AgentMiddleware[Any, Any]):
    def __init__(self, agent: Agent, requires_approval: RequiresApproval) -> None:
        self._agent = agent
        self._requires_approval = requires_approval

    def wrap_tool_call(self, request: ToolCallRequest, handler: Callable[[ToolCallRequest], _Result]) -> _Result:
        try:
            with call(request.tool_call["id"]):
                permit = self._agent.ask(**self._question(request))
        except SignoffError as refusal:
            return _refuse(request, refusal)
        with permit:
            return _finish(request, permit, handler(_approved(request, permit)))

    async def awrap_tool_call(
        self, request: ToolCallRequest, handler: Callable[[ToolCallRequest], Awaitable[_Result]]
    ) -> _Result:
        try:
            with call(request.tool_call["id"]):
                permit = await self._agent.ask_async(**self._question(request))
        except SignoffError as refusal:
            return _refuse(request, refusal)
        with permit:
            return _finish(request, permit, await handler(_approved(request, permit)))

    def _question(self, request: ToolCallRequest) -> dict[str, Any]:
        name, args = request.tool_call["name"], request.tool_call["args"]
        schema: Any = request.tool and request.tool.tool_call_schema

        def check_edit(edit: dict[str, Any]) -> None:
            assert_kept(edit, schema.model_validate_json(encode(edit)).model_dump(mode="json", by_alias=True))

        return {
            "tool": name,
            "args": args,
            "policy_decides": policy_decides(self._requires_approval, name, args),
            "check_edit": check_edit if is_model(schema) else None,
        }


def _refuse(request: ToolCallRequest, refusal: SignoffError) -> ToolMessage:
    tool_call = request.tool_call
    return ToolMessage(str(refusal), name=tool_call["name"], tool_call_id=tool_call["id"], status="error")


def _approved(request: ToolCallRequest, permit: Permit) -> ToolCallRequest:
    return request.override(tool_call={**request.tool_call, "args": permit.args})


def _finish(request: ToolCallRequest, permit: Permit, result: _Result) -> _Result:
    # A tool that returns a Command puts its message in there.
    update = result.update if isinstance(result, Command) else None
    for message in update.get("messages", []) if isinstance(update, dict) else [result]:
        if isinstance(message, ToolMessage) and message.tool_call_id == request.tool_call["id"]:
            if message.status == "error":
                permit.report(message.text)
            if permit.edited:
                note, content = edit_note(permit), message.content
                message.content = f"{note}\n{content}" if isinstance(content, str) else [note, *content]
    return result
