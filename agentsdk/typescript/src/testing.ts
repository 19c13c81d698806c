// An agent whose reviewer is a function, so that skills can be tested without a hub.

import { Agent } from "./agent.js";
import type { Approval, Call, Hub, Outcome } from "./hub.js";
import { isSameCall } from "./exchange.js";
import { decode, encode } from "./json.js";
import { aborted, closed, conflict, declined, used, type Refusal } from "./refusals.js";
import type { Ask } from "./wire.js";

/** What a test's reviewer sees. */
export interface Review {
  callId: string;
  tool: string;
  args: Record<string, unknown>;
  workingDir?: string;
  message?: string;
  session?: string;
  policyDecides: boolean;
}

/** What a test's reviewer answers. */
export interface Verdict {
  readonly status: "approved" | "rejected" | "blocked" | "expired";
  readonly reason?: string;
  readonly args?: object;
}

type Reviewer = (request: Review) => Verdict | Promise<Verdict>;

/** Lets the call run. */
export const approve = (): Verdict => ({ status: "approved" });
/** Lets the call run on other arguments. */
export const edit = (args: object): Verdict => ({ status: "approved", args });
/** Gives the caller a `RejectedError` by "reviewer". */
export const reject = (reason = ""): Verdict => ({ status: "rejected", reason });
/** Gives the caller a `BlockedError`. */
export const block = (reason = ""): Verdict => ({ status: "blocked", reason });
/** Gives the caller an `ExpiredError` at once. */
export const expire = (): Verdict => ({ status: "expired" });

/**
 * Returns an agent that calls `review` once for each request. There is no policy and no clock.
 * As on a hub, calls with one id share a verdict and a run.
 */
export function testAgent(review: Reviewer, options: { checkPolicy?: boolean } = {}): Agent {
  return new Agent(new StandIn(review), options);
}

interface Stored {
  ask: Ask;
  verdict: Promise<Verdict>;
  claimed?: boolean;
  outcome?: Outcome;
}

class StandIn implements Hub {
  readonly #review: Reviewer;
  readonly #requests = new Map<string, Stored>();
  readonly #waiting = new Set<(why: Refusal) => void>();
  #closed = false;

  constructor(review: Reviewer) {
    this.#review = review;
  }

  async request({ ask, signal, onPending }: Call): Promise<Approval> {
    const { requestId: callId, toolName: tool } = ask;
    if (this.#closed) throw closed(tool);
    const stored = this.#requests.get(callId) ?? { ask, verdict: this.#decide(ask) };
    this.#requests.set(callId, stored);
    if (!isSameCall(stored.ask, ask)) throw conflict(callId)(tool);

    const { status, reason, args } = await new Promise<Verdict>((resolve, reject) => {
      const stop = (why: Refusal) => reject(why(tool));
      this.#waiting.add(stop);
      signal?.addEventListener("abort", () => stop(aborted(signal.reason)), { once: true });
      stored.verdict.finally(() => this.#waiting.delete(stop)).then(resolve, reject);
      onPending?.({ id: callId, callId, expiresAt: new Date(Date.now() + (ask.timeoutMs ?? 600_000)) });
    });
    if (status !== "approved") throw declined({ status, reason, decidedBy: "reviewer" })(tool);
    if (stored.claimed) throw used(stored.outcome)(tool);
    stored.claimed = true;
    return {
      by: "reviewer",
      edit: args && (() => decode(encode(args), ask.args)),
      report: (outcome) => (stored.outcome = outcome),
    };
  }

  close(): Promise<void> {
    this.#closed = true;
    for (const stop of this.#waiting) stop(closed);
    return Promise.resolve();
  }

  async #decide({ requestId, toolName, args, workingDir, message, session, requiresApproval }: Ask): Promise<Verdict> {
    return this.#review({
      callId: requestId,
      tool: toolName,
      args: decode(encode(args), args) as Review["args"],
      workingDir,
      message,
      session,
      policyDecides: !requiresApproval,
    });
  }
}
