// The Vercel AI SDK.

import { asSchema, type Tool, type ToolExecutionOptions, type ToolSet } from "ai";
import type { Agent } from "../agent.js";
import { assertSameShape } from "../schema.js";
import { ask, editNote, type Args, type GateOptions } from "./gate.js";

export type { GateOptions };

type ModelOutput = Awaited<ReturnType<NonNullable<Tool["toModelOutput"]>>>;
type Call = ToolExecutionOptions<never>;

/** Returns the tools behind the hub. A refusal is a tool error, which the model reads as text. */
export function gate<Tools extends ToolSet>(agent: Agent, tools: Tools, options: GateOptions = {}): Tools {
  const gated = Object.entries(tools).map(([name, tool]) => [name, gateTool(agent, name, tool, options)]);
  return Object.fromEntries(gated) as Tools;
}

function gateTool(agent: Agent, name: string, tool: Tool<Args>, options: GateOptions): object {
  const execute = tool.execute?.bind(tool) as ((args: Args, call: Call) => unknown) | undefined;
  if (!execute) throw new TypeError(`the tool ${name} has no execute function, so it cannot be gated`);
  const notes = new Map<string, string>();

  const stream = async function* (args: Args, call: Call) {
    const parseEdit = async (edit: Args) => {
      const result = await asSchema(tool.inputSchema).validate?.(edit);
      if (result?.success === false) throw result.error;
      if (!result) assertSameShape(edit, args);
      return result?.value ?? edit;
    };
    const { toolCallId: id, abortSignal: signal } = call;
    const permit = await ask(agent, options, { tool: name, args, parseEdit }, { id, signal });
    if (permit.edited) notes.set(id, editNote(permit));
    try {
      const output = execute(permit.args, call);
      if (Symbol.asyncIterator in Object(output)) yield* output as AsyncIterable<unknown>;
      else yield await output;
      permit.report();
    } catch (error) {
      permit.report(error);
      throw error;
    } finally {
      permit.report("its output was not read to the end");
    }
  };
  const last = async (args: Args, call: Call) => {
    let output: unknown;
    for await (output of stream(args, call));
    return output;
  };

  return {
    ...tool,
    execute: execute.constructor.name === "AsyncGeneratorFunction" ? stream : last,
    // The note goes only to the model, so that the program still gets the type that the tool declares.
    async toModelOutput(result: { toolCallId: string; input: Args; output: unknown }) {
      const output = (await tool.toModelOutput?.(result)) ?? plain(result.output);
      const note = notes.get(result.toolCallId);
      return note ? withNote(output, note) : output;
    },
  };
}

function plain(output: unknown): ModelOutput {
  if (typeof output === "string") return { type: "text", value: output };
  return { type: "json", value: JSON.parse(JSON.stringify(output ?? null)) as null };
}

function withNote(output: ModelOutput, note: string): ModelOutput {
  if (output.type === "execution-denied") return output;
  const part = { type: "text", text: note } as const;
  if (output.type === "content") return { ...output, value: [part, ...output.value] };
  const text = typeof output.value === "string" ? output.value : JSON.stringify(output.value);
  return { type: output.type.startsWith("error") ? "error-text" : "text", value: `${note}\n${text}` };
}
