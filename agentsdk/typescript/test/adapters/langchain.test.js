import assert from "node:assert/strict";
import { test } from "node:test";
import { fakeModel } from "@langchain/core/testing";
import { Command } from "@langchain/langgraph";
import { gate } from "@signoff/agent/langchain";
import { edit, testAgent } from "@signoff/agent/testing";
import { AIMessage, createAgent, tool, ToolMessage } from "langchain";
import { args, schema, testAdapter } from "./suite.js";

async function converse({ agent, options, signal, run }) {
  const model = fakeModel()
    .respondWithTools([{ name: "deploy", args, id: "call-1" }])
    .respond(new AIMessage("done"));
  const tools = [tool(run, { name: "deploy", description: "Ship", schema })];
  await createAgent({ model, tools, middleware: [gate(agent, options)] }).invoke({ messages: "Ship it" }, { signal });
  // This is the form in which a checkpoint keeps it.
  return JSON.stringify(model.calls[1].messages.at(-1));
}

testAdapter(converse);

test("an edit is noted in a Command's message", async () => {
  const run = () =>
    new Command({ update: { messages: [new ToolMessage({ content: "shipped", tool_call_id: "call-1" })] } });
  const agent = testAgent(() => edit({ version: "2", replicas: 1 }));
  assert.match(await converse({ agent, run }), /A reviewer changed.*shipped/);
});
