import assert from "node:assert/strict";
import { test } from "node:test";
import { gate } from "@signoff/agent/ai";
import { approve, edit, testAgent } from "@signoff/agent/testing";
import { generateText, stepCountIs, tool } from "ai";
import { MockLanguageModelV4 } from "ai/test";
import { z } from "zod";
import { args, schema, testAdapter } from "./suite.js";

async function generate(tools, abortSignal) {
  const usage = { inputTokens: {}, outputTokens: {} };
  const reply = (part, unified) => ({ content: [part], finishReason: { unified }, usage, warnings: [] });
  const model = new MockLanguageModelV4({
    doGenerate: [
      reply({ type: "tool-call", toolCallId: "call-1", toolName: "deploy", input: JSON.stringify(args) }, "tool-calls"),
      reply({ type: "text", text: "done" }, "stop"),
    ],
  });
  const { steps } = await generateText({ model, tools, abortSignal, prompt: "Ship it", stopWhen: stepCountIs(2) });
  return { output: steps[0].toolResults[0]?.output, told: JSON.stringify(model.doGenerateCalls[1].prompt.at(-1)) };
}

testAdapter(async ({ agent, options, signal, run }) => {
  const tools = { deploy: tool({ inputSchema: schema, execute: run }) };
  return (await generate(gate(agent, tools, options), signal)).told;
});

test("after an edit, the program still gets the tool's own output", async () => {
  const edited = { version: "2", replicas: 1 };
  const toModelOutput = () => ({ type: "content", value: [{ type: "text", text: "its own words" }] });
  const tools = { deploy: tool({ inputSchema: schema, execute: (args) => args, toModelOutput }) };
  const { output, told } = await generate(
    gate(
      testAgent(() => edit(edited)),
      tools,
    ),
  );
  assert.deepEqual(output, edited);
  assert.match(told, /A reviewer changed.*its own words/);
});

test("a transform is applied once", async () => {
  const inputSchema = z.object({ replicas: z.number().transform((n) => n * 10) });
  const tools = { deploy: tool({ inputSchema, execute: (args) => args }) };
  assert.deepEqual((await generate(gate(testAgent(approve), tools))).output, { replicas: 20 });
});

test("a tool that streams still does", async () => {
  async function* execute() {
    yield* ["building", "shipped"];
  }
  const { deploy } = gate(testAgent(approve), { deploy: tool({ inputSchema: schema, execute }) });
  assert.deepEqual(await Array.fromAsync(deploy.execute(args, { toolCallId: "call-1" })), ["building", "shipped"]);
});

test("a tool that runs elsewhere is refused", () => {
  assert.throws(() => gate(testAgent(approve), { deploy: tool({ inputSchema: schema }) }), /cannot be gated/);
});
