// What the adapters share.

import type { Agent, CallOptions, Labels, Permit, Request } from "../agent.js";
import { encode, snapshot } from "../json.js";

/** Options for every call of the gated tools. */
export interface GateOptions extends Labels, Pick<CallOptions, "timeoutMs" | "onPending"> {
  /** Whether a call waits for a person. The default is true. Where it is false, the hub's policy decides. */
  requiresApproval?: boolean | ((tool: string, args: Args) => boolean | Promise<boolean>);
}

export type Args = Record<string, unknown>;

export async function ask(
  agent: Agent,
  { requiresApproval = true, ...options }: GateOptions,
  request: Request<Args>,
  call: Pick<CallOptions, "id" | "signal">,
): Promise<Permit<Args>> {
  const args = snapshot(request.args);
  const needsPerson: unknown =
    typeof requiresApproval === "function" ? await requiresApproval(request.tool, args) : requiresApproval;
  return agent.ask({ ...request, args, policyDecides: needsPerson === false }, { ...options, ...call });
}

/** Tells the model that other arguments ran than it asked for. */
export function editNote({ args }: Permit<Args>): string {
  return `A reviewer changed the arguments, and the tool ran with ${encode(args)}.`;
}
