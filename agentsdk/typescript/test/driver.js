// The conformance suite's program for this SDK. agentsdk/conformance/driver_test.go says what it does.

import { createInterface } from "node:readline";
import { connect, SignoffError } from "@signoff/agent";

const emit = (event) => console.log(JSON.stringify(event));

function emitDone(tag, error) {
  const kind = error && (error instanceof SignoffError ? error.name.replace(/Error$/, "") : "Other");
  emit({ tag, type: "done", error: kind, text: error?.message, by: error?.by, reason: error?.reason });
}

async function call(agent, { tag, tool, to, amount, ...options }, signal) {
  const skill = agent.wrap({
    name: tool,
    description: "Send money",
    requiresApproval: tool === "pay",
    async run({ to, amount, rate }) {
      // The sum throws unless the amount is still a bigint.
      emit({ tag, type: "ran", text: `${to} ${amount + 0n} ${rate}` });
      if (to === "fail") throw new Error("the bank is closed");
      if (to === "hang") await new Promise(() => {});
    },
  });
  const onPending = ({ id }) => emit({ tag, type: "pending", text: id });
  const onEdit = () => emit({ tag, type: "edit" });
  await skill({ to, amount: BigInt(amount), rate: 0.1 }, { ...options, signal, onPending, onEdit });
}

const agent = await connect({ checkPolicy: true }).catch((error) => emitDone("connect", error));
if (agent) {
  emitDone("connect");
  const aborts = new Map();
  for await (const line of createInterface({ input: process.stdin })) {
    const { tag, abort, ...rest } = JSON.parse(line);
    if (abort) {
      aborts.get(tag).abort();
      continue;
    }
    aborts.set(tag, new AbortController());
    const done = (error) => emitDone(tag, error);
    call(agent, { tag, ...rest }, aborts.get(tag).signal).then(done, done);
  }
  await agent.close();
}
