import assert from "node:assert/strict";
import { test } from "node:test";
import { approve, edit, reject, testAgent } from "@signoff/agent/testing";
import { z } from "zod";

export const schema = z.object({ version: z.string().regex(/^\d/), replicas: z.number() });
export const args = { version: "1.4.2", replicas: 2 };

/**
 * What every adapter must do. `converse` runs an agent whose model calls the tool deploy with
 * `args` and the id "call-1", and returns as JSON what the model was told afterwards.
 */
export function testAdapter(converse) {
  async function scene(verdict, { run = ({ version }) => `shipped ${version}`, ...options } = {}) {
    const [reviews, runs] = [[], []];
    const agent = testAgent((review) => (reviews.push(review), verdict));
    const again = () => converse({ agent, options, run: (args) => (runs.push(args), run(args)) });
    return { reviews, runs, again, told: await again() };
  }

  test("an approved call runs once under the framework's call id", async () => {
    const { reviews, runs, told, again } = await scene(approve(), { session: "chat-7" });
    const [{ callId, tool, session, policyDecides, args: shown }] = reviews;
    assert.deepEqual([callId, tool, session, policyDecides, shown], ["call-1", "deploy", "chat-7", false, args]);
    assert.match(told, /"shipped 1\.4\.2"/);
    assert.match(await again(), /already used by a run that succeeded/);
    assert.deepEqual(runs, [args]);
  });

  test("the model reads a refusal", async () => {
    const { runs, told } = await scene(reject("Not on a Friday"));
    assert.match(told, /deploy was not run: a reviewer \(reviewer\) rejected it: Not on a Friday/);
    assert.deepEqual(runs, []);
  });

  test("the model reads an edit, with the result", async () => {
    const edited = { version: "1.4.3", replicas: 1 };
    const { runs, told } = await scene(edit(edited), { run: () => ({ healthy: true }) });
    assert.match(told, /A reviewer changed the arguments.*1\.4\.3.*healthy/);
    assert.deepEqual(runs, [edited]);
  });

  test("an edit that does not fit the schema does not run", async () => {
    for (const change of [
      { version: "latest" },
      { version: undefined },
      { dryRun: true },
      { replicas: 2n ** 53n + 1n },
    ]) {
      const { runs, told } = await scene(edit({ ...args, ...change }));
      assert.match(told, /the reviewer's edit does not fit/);
      assert.deepEqual(runs, []);
    }
  });

  test("a tool that throws has a failed outcome, and the run goes on", async () => {
    const { again } = await scene(approve(), { run: () => Promise.reject(new Error("no disk")) });
    assert.match(await again(), /already used by a run that failed/);
  });

  test("policy decides only where requiresApproval is false", async () => {
    for (const [requiresApproval, want] of [
      [false, true],
      [async (tool, { replicas }) => tool !== "deploy" || replicas > 2, true],
      [() => undefined, false],
    ]) {
      assert.equal((await scene(approve(), { requiresApproval })).reviews[0].policyDecides, want);
    }
  });

  test("aborting the run ends the wait", async () => {
    const [controller, runs] = [new AbortController(), []];
    const agent = testAgent(() => new Promise((resolve) => setImmediate(() => resolve(approve()))));
    const options = { onPending: () => controller.abort() };
    await converse({ agent, options, signal: controller.signal, run: (args) => runs.push(args) }).catch(() => {});
    // The approval is still there to be claimed.
    await agent.ask({ tool: "deploy", args }, { id: "call-1" });
    assert.deepEqual([controller.signal.aborted, runs], [true, []]);
  });
}
