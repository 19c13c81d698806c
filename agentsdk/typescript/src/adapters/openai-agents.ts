// The OpenAI Agents SDK.

import { invokeFunctionTool, type FunctionTool, type Tool } from "@openai/agents";
import { fromJSONSchema } from "zod";
import type { Agent } from "../agent.js";
import { SignoffError } from "../errors.js";
import { encode } from "../json.js";
import { unfit } from "../refusals.js";
import { parse } from "../schema.js";
import { ask, editNote, type Args, type GateOptions } from "./gate.js";

export type { GateOptions };

/** A tool catches its own errors and timeouts, and by default answers so. */
const FAILED = /^(An error occurred while running the tool|Tool '.*' timed out after)/;

/** Returns the function tools behind the hub. The model gets a refusal as the tool's output. */
export function gate<Context>(agent: Agent, tools: Tool<Context>[], options: GateOptions = {}): Tool<Context>[] {
  return tools.map((tool) => {
    if (tool.type !== "function") throw new TypeError(`${tool.name} is not a function tool, so it cannot be gated`);
    // The tool's timeout starts when it runs, and not while a person decides.
    return { ...tool, timeoutMs: undefined, invoke: gated(agent, tool as FunctionTool<Context>, options) };
  });
}

function gated<Context>(agent: Agent, tool: FunctionTool<Context>, options: GateOptions): typeof tool.invoke {
  // The tool reads its input with JSON.parse, so an edit has to survive that.
  const parseEdit = async (edit: Args) =>
    (await parse(fromJSONSchema(tool.parameters as never), JSON.parse(encode(edit)))) as Args;

  return async (runContext, input, details) => {
    let permit;
    try {
      const request = { tool: tool.name, args: parseInput(tool.name, input), parseEdit };
      permit = await ask(agent, options, request, { id: details?.toolCall?.callId, signal: details?.signal });
    } catch (error) {
      details?.signal?.throwIfAborted();
      if (error instanceof SignoffError) return error.message;
      throw error;
    }
    try {
      const output = await invokeFunctionTool({ tool, runContext, input: encode(permit.args), details });
      if (typeof output === "string" && FAILED.test(output)) permit.report(output);
      return permit.edited ? withNote(output, editNote(permit)) : output;
    } catch (error) {
      permit.report(error);
      throw error;
    } finally {
      permit.report();
    }
  };
}

function parseInput(tool: string, input: string): Args {
  try {
    return JSON.parse(input || "{}") as Args;
  } catch (error) {
    throw unfit("its arguments are not JSON", error)(tool);
  }
}

function withNote(output: unknown, note: string): unknown {
  const parts: unknown[] = [output].flat();
  const isContent = (part: unknown) => ["text", "image", "file"].includes((Object(part) as { type: string }).type);
  if (parts.length > 0 && parts.every(isContent)) return [{ type: "text", text: note }, ...parts];
  return `${note}\n${typeof output === "string" ? output : JSON.stringify(output ?? null)}`;
}
