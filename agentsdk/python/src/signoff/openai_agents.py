"""Gates the OpenAI Agents SDK's function tools: `Agent(tools=gate(agent, tools))`."""

import copy
import json
import re
from collections.abc import Iterable
from typing import Any

import jsonschema
from agents import (
    FunctionTool,
    Tool,
    ToolGuardrailFunctionOutput,
    ToolOutputFileContent,
    ToolOutputGuardrailData,
    ToolOutputImage,
    ToolOutputText,
    tool_output_guardrail,
)
from agents.tool import invoke_function_tool
from agents.tool_context import ToolContext

from . import Agent, SignoffError, call
from ._gate import RequiresApproval, edit_note, policy_decides
from ._json import encode
from ._refusals import unfit

__all__ = ["gate"]

# A tool catches its own errors and timeouts, and by default answers so.
_FAILED = re.compile(r"An error occurred while running the tool|Tool '.*' timed out after")


class _Notice(str):
    """Text for the model, where the tool's own output would be."""


@tool_output_guardrail
def _let_notice_through(data: ToolOutputGuardrailData) -> ToolGuardrailFunctionOutput:
    """Only a guardrail may answer with text for a tool that declares an output type."""
    if isinstance(data.output, _Notice):
        return ToolGuardrailFunctionOutput.reject_content(str(data.output))
    return ToolGuardrailFunctionOutput.allow()


def gate(agent: Agent, tools: Iterable[Tool], *, requires_approval: RequiresApproval = True) -> list[Tool]:
    """Return the tools behind the hub. The model gets a refusal as the tool's output.

    `requires_approval` may be a function of the tool's name and arguments. Where it is False, policy decides.
    """
    return [_gate(agent, tool, requires_approval) for tool in tools]


def _gate(agent: Agent, tool: Tool, requires_approval: RequiresApproval) -> FunctionTool:
    if not isinstance(tool, FunctionTool):
        raise TypeError(f"{tool.name} is not a function tool, so it cannot be gated")

    notice = _Notice if tool.output_json_schema else str

    def check_edit(edit: dict[str, Any]) -> None:
        # The tool would drop an unknown name without a word.
        schema = {"additionalProperties": False} | tool.params_json_schema
        for error in jsonschema.Draft202012Validator(schema).iter_errors(edit):
            raise ValueError(f"args{error.json_path[1:]}: {error.message}")

    async def invoke(context: ToolContext[Any], text: str) -> Any:
        try:
            with unfit(tool.name, "its arguments are not JSON"):
                args = json.loads(text or "{}")
            by_policy = policy_decides(requires_approval, tool.name, args)
            with call(context.tool_call_id):
                permit = await agent.ask_async(tool.name, args, policy_decides=by_policy, check_edit=check_edit)
        except SignoffError as refusal:
            return notice(refusal)
        with permit:
            context.tool_arguments = encode(permit.args)
            output = await invoke_function_tool(function_tool=tool, context=context, arguments=context.tool_arguments)
            if isinstance(output, str) and _FAILED.match(output):
                permit.report(output)
                output = notice(output)
        if not permit.edited:
            return output
        parts = output if isinstance(output, list) else [output]
        if parts and all(isinstance(part, ToolOutputText | ToolOutputImage | ToolOutputFileContent) for part in parts):
            return [ToolOutputText(text=edit_note(permit)), *parts]
        return notice(f"{edit_note(permit)}\n{output}")

    gated = copy.copy(tool)
    gated.on_invoke_tool = invoke
    gated.timeout_seconds = None  # the tool's timeout starts when it runs, and not while a person decides
    if tool.output_json_schema:
        gated.tool_output_guardrails = [*(tool.tool_output_guardrails or ()), _let_notice_through]
    return gated
