import { randomUUID } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { HubError, UnreachableError } from "./errors.js";
import type { Approval, Call, Outcome, Pending } from "./hub.js";
import { decode } from "./json.js";
import { aborted, conflict, declined, notGranted, refusal, used, type Refusal } from "./refusals.js";
import { backoff } from "./socket.js";
import type { Ask, Claimed, Failure, Outgoing, Response, Stored } from "./wire.js";

/** How much longer than the hub an agent waits, so that a live hub's verdict comes first. */
const GRACE_MS = 3000;
/** setTimeout fires at once if it is given more. */
const MAX_DELAY_MS = 2 ** 31 - 1;

export interface Waiter extends Call {
  settle(result: Approval | Refusal): void;
}

/** What an exchange needs of the connection. */
export interface Link {
  readonly defaultTimeoutMs: number;
  trouble?: string | Error;
  /** Returns false between sockets. */
  send<Type extends keyof Outgoing>(type: Type, payload: Outgoing[Type]): boolean;
  report(requestId: string, outcome: Outcome): void;
  /** Frees the call id for those who waited for it. */
  finished(requestId: string, next: Waiter[]): void;
  outage(): string;
  log(line: string): void;
}

export function isSameCall(a: Ask, b: Ask): boolean {
  const call = (ask: Ask) => [ask.toolName, ask.workingDir ?? "", ask.requiresApproval, ask.args];
  return isDeepStrictEqual(call(a), call(b));
}

/** This agent's side of one request: ask, then claim or withdraw. Callers that share a call id share its exchange. */
export class Exchange {
  readonly #link: Link;
  readonly #ask: Ask;
  readonly #resumable: boolean;
  readonly #started = performance.now();
  readonly #waiters = new Set<Waiter>();
  /** Callers that came after the others gave up. Replies name only the call id, so they wait their turn. */
  readonly #next = new Set<Waiter>();

  #step: "asking" | "claiming" | "withdrawing" = "asking";
  #sent = false;
  #pending?: Pending;
  /** Set with the first claim, and the same for each repeat. */
  #claim?: { id: string; approval: Approval };
  #failures = 0;
  #expires = 0;
  #deadline?: NodeJS.Timeout;
  #retry?: NodeJS.Timeout;

  constructor(link: Link, first: Waiter) {
    this.#link = link;
    this.#ask = first.ask;
    this.#resumable = first.resumable;
    this.#waiters.add(first);
    this.#expireIn((first.ask.timeoutMs ?? link.defaultTimeoutMs) + GRACE_MS);
    this.repeat();
  }

  join(waiter: Waiter): void {
    if (this.#waiters.size === 0) {
      this.#next.add(waiter);
    } else if (isSameCall(this.#ask, waiter.ask)) {
      this.#waiters.add(waiter);
      this.#announce(waiter);
    } else {
      waiter.settle(conflict(this.#ask.requestId));
    }
  }

  /** Lets one caller go. The last to leave withdraws the request. */
  leave(waiter: Waiter, why: Refusal): void {
    waiter.settle(why);
    this.#next.delete(waiter);
    if (this.#waiters.delete(waiter) && this.#waiters.size === 0) this.withdraw(why);
  }

  /** Fails the callers, and withdraws the request unless one of them could come back for it. */
  giveUp(why: Refusal): void {
    if (this.#resumable && !this.#claim && this.#step === "asking") this.finish(why);
    else this.withdraw(why);
  }

  /**
   * Fails the callers and takes the request out of the reviewers' queue.
   * A claim that is under way is seen to its end instead, so that its outcome can say "not run".
   */
  withdraw(why: Refusal): void {
    settle(this.#waiters, why);
    settle(this.#next, why);
    if (!this.#sent) {
      this.finish(why);
    } else if (this.#step === "asking" && !this.#claim) {
      this.#step = "withdrawing";
      this.repeat();
    }
  }

  finish(result: Approval | Refusal): void {
    settle(this.#waiters, result);
    clearTimeout(this.#deadline);
    clearTimeout(this.#retry);
    this.#link.finished(this.#ask.requestId, [...this.#next]);
  }

  /**
   * Repeats the question. Even a claim starts over from the ask, so that none is granted
   * on a socket where the hub has not compared our arguments with the stored ones.
   */
  repeat(): void {
    const { requestId, timeoutMs } = this.#ask;
    if (this.#step === "withdrawing") {
      this.#link.send("tool_approval_cancel", { requestId, reason: "the agent stopped waiting" });
      return;
    }
    this.#step = "asking";
    // Time lost to an outage counts against the caller's timeout.
    const lost = Math.floor((performance.now() - this.#started) / 1000) * 1000;
    const left = timeoutMs && Math.max(timeoutMs - lost, Math.min(timeoutMs, 1000));
    if (this.#link.send("tool_approval_request", { ...this.#ask, timeoutMs: left })) this.#sent = true;
  }

  onPending({ id, expiresAt, expiresInMs, url, unapprovable }: Stored): void {
    if (this.#step !== "asking") return;
    this.#failures = 0;
    this.#link.trouble = undefined;
    this.#expireIn(expiresInMs + GRACE_MS);
    if (this.#pending) return;
    this.#pending = { id, callId: this.#ask.requestId, expiresAt: new Date(expiresAt), url };
    this.#link.log(`${quote(this.#ask.toolName)} waits for a reviewer: ${url ?? id}`);
    if (unapprovable) {
      this.#pending.unapprovable = unapprovable;
      this.#link.log(`${quote(this.#ask.toolName)}: ${unapprovable}`);
    }
    for (const waiter of [...this.#waiters]) this.#announce(waiter);
  }

  /** `frame` is the response's text, in which the numbers of an edit are still exact. */
  onResponse(response: Response, frame: string): void {
    if (this.#step === "claiming") return;
    this.#link.trouble = undefined;
    const yes = response.approved === true && this.#step === "asking";
    if (yes && response.status === "approved") {
      this.#startClaim(response, frame);
    } else if (yes && response.status === "allowed" && !this.#ask.requiresApproval) {
      this.finish({ report: () => undefined });
    } else {
      this.finish(declined(response));
    }
  }

  onClaimed(claimed: Claimed): void {
    // Anything else answers an earlier attempt, whose grant is not ours.
    if (this.#step !== "claiming" || !this.#claim || claimed.claimId !== this.#claim.id) return;
    if (claimed.granted !== true) {
      this.finish(notGranted(claimed));
      return;
    }
    const { approval } = this.#claim;
    const [runner] = this.#waiters;
    if (runner) {
      this.#waiters.delete(runner);
      runner.settle(approval);
    } else {
      approval.report({ ok: false, error: "not run: the agent stopped waiting", durationMs: 0 });
    }
    this.finish(used());
  }

  onFailure({ code, message }: Failure): void {
    if (code === "unavailable") {
      this.#link.trouble = message;
      if (this.#step === "claiming") this.#step = "asking";
      clearTimeout(this.#retry);
      this.#retry = setTimeout(() => this.repeat(), backoff(this.#failures++));
    } else if (code !== "not_found" || this.#step !== "asking") {
      // No ask is answered with not_found: that is about an earlier withdrawal under this call id.
      this.finish(refusal(HubError, `the approval hub did not accept the request: ${message}`, code));
    }
  }

  #startClaim({ decidedBy: by, reason, args }: Response, frame: string): void {
    const { requestId, args: sent } = this.#ask;
    if (!this.#claim) this.#expireIn(Math.max(this.#expires - performance.now(), 2 * GRACE_MS));
    const edit = () => (decode(frame, { payload: { args: sent } }) as { payload: Response }).payload.args;
    const report = (outcome: Outcome) => this.#link.report(requestId, outcome);
    this.#claim = { id: this.#claim?.id ?? randomUUID(), approval: { by, reason, edit: args && edit, report } };
    this.#step = "claiming";
    this.#link.send("tool_approval_claim", { requestId, claimId: this.#claim.id });
  }

  #announce(waiter: Waiter): void {
    try {
      if (this.#pending) waiter.onPending?.(this.#pending);
    } catch (error) {
      this.leave(waiter, aborted(error));
    }
  }

  #expireIn(ms: number): void {
    this.#expires = performance.now() + ms;
    clearTimeout(this.#deadline);
    this.#deadline =
      ms > MAX_DELAY_MS
        ? setTimeout(() => this.#expireIn(ms - MAX_DELAY_MS), MAX_DELAY_MS)
        : setTimeout(() => this.finish(refusal(UnreachableError, this.#link.outage())), ms);
  }
}

/** A model may have chosen the text, and a terminal must not obey it. */
function quote(text: string): string {
  return JSON.stringify(text).replace(/\p{C}/gu, (hidden) => `\\u{${hidden.codePointAt(0)?.toString(16) ?? ""}}`);
}

function settle(waiters: Set<Waiter>, result: Approval | Refusal): void {
  for (const waiter of waiters) waiter.settle(result);
  waiters.clear();
}
