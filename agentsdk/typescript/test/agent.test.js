import assert from "node:assert/strict";
import { test } from "node:test";
import * as signoff from "@signoff/agent";
import { approve, block, edit, expire, reject, testAgent } from "@signoff/agent/testing";
import { z } from "zod";

const { AlreadyUsedError, ArgumentError, CancelledError, ClosedError } = signoff;
const neverAsked = () => assert.fail("somebody was asked");
const neverRun = () => assert.fail("the tool ran");
const undecided = () => new Promise(() => {});

/** A skill that returns what it was run on. */
const echo = (review, skill) =>
  testAgent(review).wrap({ name: "echo", requiresApproval: true, run: (args) => args, ...skill });

test("each refusal is its own error", async () => {
  for (const [verdict, kind, details] of [
    [reject("No"), signoff.RejectedError, { by: "reviewer", reason: "No" }],
    [block("Never"), signoff.BlockedError, { reason: "Never" }],
    [expire(), signoff.ExpiredError, { message: /^echo was not run: the request expired/ }],
  ]) {
    const refused = echo(() => verdict, { run: neverRun })({});
    await assert.rejects(refused, kind);
    await assert.rejects(refused, { name: kind.name, ...details });
  }
});

test("only the calls that need approval ask", async () => {
  const pay = echo(() => reject(), { requiresApproval: async ({ amount }) => amount > 100 });
  assert.deepEqual(await pay({ amount: 5 }), { amount: 5 });
  await assert.rejects(pay({ amount: 500 }), signoff.RejectedError);
  await assert.rejects(echo(() => reject(), { requiresApproval() {} })({}), signoff.RejectedError);

  const checked = testAgent(({ policyDecides }) => block(String(policyDecides)), { checkPolicy: true });
  await assert.rejects(checked.wrap({ name: "look", run: neverRun })(), { reason: "true" });
});

test("a misspelt option is refused", () => {
  const skill = { name: "pay", requireApproval: true, run: neverRun };
  assert.throws(() => testAgent(neverAsked).wrap(skill), /unknown option requireApproval/);
});

test("changing the arguments while the call waits changes nothing", async () => {
  const args = { files: ["a"] };
  const onPending = () => args.files.push("b");
  assert.deepEqual(await echo(approve)(args, { onPending }), { files: ["a"] });
});

test("values come back with their own types", async () => {
  const args = {
    numbers: [5n, 5, 2 ** 60, 2n ** 70n, 1e21, 5e-324, -0.1],
    when: new Date(0),
    text: '12 "3" \\ \u2028 🙂',
    ...JSON.parse('{"__proto__": {"admin": true}}'),
  };
  assert.deepEqual(await echo(approve)({ ...args, unset: undefined }), args);
});

test("a value that JSON cannot carry is refused before anyone is asked", async () => {
  const cycle = {};
  cycle.self = cycle;
  const values = [NaN, -Infinity, [undefined], new Array(1), neverRun, Symbol(), new Map(), new Set(), /x/];
  values.push(Buffer.from("x"), new URL("file:///"), new Date(NaN), "\ud800", { "\udc00": 1 }, cycle);
  for (const value of values) await assert.rejects(echo(neverAsked)({ value }), ArgumentError);
  await assert.rejects(echo(neverAsked)({ a: [{ b: NaN }] }), /args\.a\[0\]\.b is NaN/);
  await assert.rejects(echo(neverAsked)({ due: new Date(NaN) }), /args\.due is an invalid Date/);
  for (const args of ["text", [], null]) await assert.rejects(echo(neverAsked)(args), ArgumentError);
  for (const options of [{ session: 5 }, { message: "\ud800" }, { timeoutMs: 0 }, { timeoutMs: "5" }]) {
    await assert.rejects(echo(neverAsked)({}, options), ArgumentError);
  }
});

test("without a schema, an edit keeps the names and types", async () => {
  const args = { to: ["ada"], note: null, when: new Date(0), options: { retries: 1 } };
  const call = (change) => echo(() => edit({ ...args, ...change }))(args);
  const change = { to: ["bob", "eve"], note: "late", options: { retries: 2n ** 64n } };
  assert.deepEqual(await call({ ...change, when: "2030-01-31T12:00:00Z" }), {
    ...change,
    when: new Date(1896091200000),
  });
  for (const [bad, why] of [
    [{ to: "bob" }, /args\.to has the type string, not array/],
    [{ to: ["bob", 5] }, /args\.to\[1\]/],
    [{ to: undefined }, /args\.to is missing/],
    [{ options: { retries: 1, dryRun: true } }, /args\.options\.dryRun is not in the call/],
    [{ when: "2030-02-30T12:00:00Z" }, /not a time/],
  ]) {
    await assert.rejects(call(bad), why);
  }
});

test("a schema checks the arguments, and then the edit", async () => {
  const schema = z.object({ amount: z.number().max(100), note: z.string().trim().default("none") });
  await assert.rejects(echo(neverAsked, { schema })({ amount: 500 }), /do not fit its schema: args\.amount/);
  const call = (args) => echo(() => edit(args), { schema })({ amount: 5 });
  assert.deepEqual(await call({ amount: 7 }), { amount: 7, note: "none" });
  for (const args of [{ amount: 500 }, {}, { amount: 7, dryRun: true }, { amount: 7, note: " padded " }]) {
    await assert.rejects(call(args), ArgumentError);
  }
});

test("a schema's transform is applied once, and is shown", async () => {
  const schema = z.object({ cents: z.number().transform((dollars) => dollars * 100) });
  const review = ({ args }) => (args.cents === 500 ? approve() : reject());
  assert.deepEqual(await echo(review, { schema })({ cents: 5 }), { cents: 500 });
});

test("a call id has one run, whose outcome a second call learns", async () => {
  const failure = new Error("é".repeat(5000));
  const pay = echo(approve, { run: () => Promise.reject(failure) });
  await assert.rejects(pay({}, { id: "call-1" }), (error) => error === failure);
  const again = await pay({}, { id: "call-1" }).catch((error) => error);
  assert.ok(again instanceof AlreadyUsedError);
  assert.deepEqual([again.outcome.ok, again.outcome.error], [false, "é".repeat(2048)]);
  await assert.rejects(pay({ other: 1 }, { id: "call-1" }), { code: "conflict" });
});

test("an aborted call does not run", async () => {
  const signal = AbortSignal.abort("too late");
  await assert.rejects(echo(neverAsked)({}, { signal }), { name: "CancelledError", cause: "too late" });
  for (const [review, hook] of [
    [undecided, "onPending"],
    [() => edit({}), "onEdit"],
  ]) {
    const controller = new AbortController();
    const options = { signal: controller.signal, [hook]: () => controller.abort() };
    await assert.rejects(echo(review, { run: neverRun })({}, options), CancelledError);
  }
});

test("closing ends the waiting calls and the later ones", async () => {
  const agent = testAgent(undecided);
  const waiting = agent.ask({ tool: "pay", args: {} });
  await agent.close();
  await assert.rejects(waiting, ClosedError);
  await assert.rejects(agent.ask({ tool: "pay", args: {} }), ClosedError);
});

test("changing the arguments or options right after the call changes nothing", async () => {
  const schema = z.object({ payment: z.any() });
  const large = ({ payment }) => payment.amounts[0] > 100;
  for (const skill of [{ requiresApproval: large }, { requiresApproval: () => true }, { schema }]) {
    const pay = echo(approve, skill);
    const [payment, options] = [{ amounts: [5], due: new Date(0) }, { id: "call-1" }];
    const first = pay({ payment }, options);
    payment.amounts[0] = 5000;
    payment.due.setTime(1);
    options.id = "call-2";
    const second = pay({ payment }, options);
    assert.deepEqual(await first, { payment: { amounts: [5], due: new Date(0) } });
    assert.deepEqual(await second, { payment });
  }
});

test("a generator is refused", () => {
  for (const run of [function* () {}, async function* () {}]) {
    assert.throws(() => echo(neverAsked, { run }), /generator/);
  }
});

test("an aborted call does not run even if it needs no approval", async () => {
  const look = echo(neverAsked, { requiresApproval: false, run: neverRun });
  await assert.rejects(look({}, { signal: AbortSignal.abort() }), CancelledError);
});
