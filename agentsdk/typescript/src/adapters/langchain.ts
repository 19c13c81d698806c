// LangChain's createAgent.

import { toJsonSchema, Validator } from "@langchain/core/utils/json_schema";
import { createMiddleware, ToolMessage, type AgentMiddleware } from "langchain";
import type { Agent } from "../agent.js";
import { SignoffError } from "../errors.js";
import { ask, editNote, type Args, type GateOptions } from "./gate.js";

export type { GateOptions };

/** Returns middleware that puts every tool behind the hub. List it last, so that no other changes an approved call. */
export function gate(agent: Agent, options: GateOptions = {}): AgentMiddleware {
  return createMiddleware({
    name: "Signoff",
    async wrapToolCall(request, handler) {
      const { id = "", name, args } = request.toolCall;
      const { signal } = request.runtime;
      const schema = request.tool?.schema;
      const parseEdit = schema ? (edit: Args) => check(edit, schema) : undefined;
      const failure = (content: string) => new ToolMessage({ name, tool_call_id: id, status: "error", content });
      let permit;
      try {
        permit = await ask(agent, options, { tool: name, args, parseEdit }, { id, signal });
      } catch (error) {
        if (!(error instanceof SignoffError) || signal?.aborted) throw error;
        return failure(error.message);
      }
      try {
        const result = await handler({ ...request, toolCall: { ...request.toolCall, args: permit.args } });
        // A tool that returns a Command puts its message in there.
        const { messages = [result] } = ((result as { update?: unknown }).update ?? {}) as { messages?: unknown };
        for (const message of [messages].flat()) {
          if (!ToolMessage.isInstance(message) || message.tool_call_id !== id) continue;
          if (message.status === "error") permit.report(message.text);
          if (permit.edited) addNote(message, editNote(permit));
        }
        return result;
      } catch (error) {
        permit.report(error);
        if (signal?.aborted || (Object(error) as { is_bubble_up?: boolean }).is_bubble_up) throw error;
        // Without middleware, LangChain hands a tool's error to the model. With any, it would end the run.
        return failure(String(error));
      } finally {
        permit.report();
      }
    },
  });
}

function check(edit: Args, schema: unknown): Args {
  const { errors } = new Validator(structuredClone(toJsonSchema(schema as never)) as never).validate(edit);
  if (errors.length > 0) throw new TypeError(errors.map(({ error }) => error).join(" "));
  return edit;
}

function addNote(message: ToolMessage, text: string): void {
  const { content } = message;
  message.content = typeof content === "string" ? `${text}\n${content}` : [{ type: "text", text }, ...content];
}
