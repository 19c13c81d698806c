// Ask a Signoff hub, wait, claim the approval, run, and report how it went.

import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";

const api = `${process.env.SIGNOFF_URL ?? "http://127.0.0.1:9090"}/api/tool-approvals`;
const headers = { Authorization: `Bearer ${process.env.SIGNOFF_TOKEN}`, "Content-Type": "application/json" };

class NotRun extends Error {}

// Every call here is safe to repeat, so a short outage is waited out.
async function hub(path, body) {
  for (let attempt = 0; attempt < 30; attempt++) {
    try {
      const method = body ? "POST" : "GET";
      const reply = await fetch(api + path, { method, headers, body: JSON.stringify(body), signal: AbortSignal.timeout(40_000) });
      const answer = await reply.json();
      if (reply.ok) return answer;
      if (reply.status < 500) throw new NotRun(answer.error);
    } catch (error) {
      if (error instanceof NotRun) throw error;
    }
    await sleep(1000);
  }
  throw new NotRun("the hub cannot be reached");
}

async function gated(toolName, args, run, requestId) {
  let request = await hub("", { requestId, toolName, args, editable: true });
  while (request.status === "pending") request = await hub(`/${request.id}?wait=30s`);
  if (request.status !== "approved") throw new NotRun(`${request.status}: ${request.reason ?? "no reason given"}`);

  const claim = await hub(`/${request.id}/claim`, { claimId: randomUUID() });
  if (!claim.granted) throw new NotRun(`the approval is ${claim.why}`);

  let outcome = { ok: true };
  try {
    return await run(request.approvedContext ?? request.context);
  } catch (error) {
    outcome = { ok: false, error: String(error).slice(0, 1000) };
    throw error;
  } finally {
    // The tool did run, so a failure here must not reach the caller.
    await hub(`/${request.id}/outcome`, outcome).catch((error) => console.error("the outcome was not recorded:", error.message));
  }
}

try {
  await gated("deploy", { version: "1.4.2" }, (args) => console.log("shipped", args.version), process.argv[2] ?? randomUUID());
} catch (error) {
  if (!(error instanceof NotRun)) throw error;
  console.error(`not run: ${error.message}`);
  process.exitCode = 1;
}
