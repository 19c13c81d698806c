import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { Agent, run as runAgent, setTracingDisabled, tool, webSearchTool } from "@openai/agents";
import { assistantMessage, functionCall, ScriptedModel } from "@openai/agents/testing";
import { gate } from "@signoff/agent/openai-agents";
import { approve, reject, testAgent } from "@signoff/agent/testing";
import { z } from "zod";
import { args, schema, testAdapter } from "./suite.js";

setTracingDisabled(true);

const deploy = (options) => tool({ name: "deploy", description: "Ship", parameters: schema, ...options });

async function converse(tools, signal, input = args) {
  const model = new ScriptedModel([[functionCall("deploy", input, { callId: "call-1" })], [assistantMessage("done")]]);
  await runAgent(new Agent({ name: "shipper", model, tools }), "Ship it", { signal });
  return JSON.stringify(model.lastCall.request.input.at(-1));
}

testAdapter(({ agent, options, signal, run }) => converse(gate(agent, [deploy({ execute: run })], options), signal));

test("a tool's timeout covers its run and not the wait", async () => {
  const slowly = testAgent(() => sleep(100, approve()));
  let started = false;
  const execute = () => ((started = true), new Promise(() => {}));
  assert.match(await converse(gate(slowly, [deploy({ timeoutMs: 10, execute })])), /timed out/);
  assert.ok(started);
  assert.match(await converse(gate(slowly, [deploy({ execute })])), /by a run that failed/);
});

test("a tool with an output schema can be refused", async () => {
  const tools = [deploy({ outputSchema: z.object({ ok: z.boolean() }), execute: () => ({ ok: true }) })];
  assert.match(
    await converse(
      gate(
        testAgent(() => reject("No")),
        tools,
      ),
    ),
    /rejected it: No/,
  );
});

test("input that is no object does not run", async () => {
  for (const input of ["{", "[]"]) {
    const tools = gate(testAgent(approve), [deploy({ execute: () => "shipped" })]);
    assert.doesNotMatch(await converse(tools, undefined, input), /shipped/);
  }
});

test("a tool that runs elsewhere is refused", () => {
  assert.throws(() => gate(testAgent(approve), [webSearchTool()]), /cannot be gated/);
});
