// The wording of each way in which a call ends without a run.

import * as errors from "./errors.js";
import type { Outcome } from "./hub.js";
import type { Claimed, Response } from "./wire.js";

/** Makes the error once the tool's name is known. */
export type Refusal = (tool: string) => errors.SignoffError;

export function refusal<Rest extends unknown[]>(
  Kind: new (message: string, ...rest: Rest) => errors.SignoffError,
  why: string,
  ...rest: Rest
): Refusal {
  return (tool) => new Kind(`${tool} was not run: ${why}`, ...rest);
}

export const closed = refusal(errors.ClosedError, "the agent's connection to the approval hub was closed");

export function aborted(cause: unknown): Refusal {
  return refusal(errors.CancelledError, "the request was cancelled because the caller stopped waiting", { cause });
}

export function unfit(why: string, cause: unknown): Refusal {
  return refusal(errors.ArgumentError, `${why}: ${errors.messageOf(cause)}`, { cause });
}

export function conflict(callId: string): Refusal {
  return refusal(errors.HubError, `call id ${JSON.stringify(callId)} already names a different call`, "conflict");
}

export function used(outcome?: Outcome): Refusal {
  let run = "has reported no outcome; check its effect before asking again";
  if (outcome) run = outcome.ok ? "succeeded" : `failed: ${outcome.error ?? ""}`;
  return refusal(errors.AlreadyUsedError, `its approval was already used by a run that ${run}`, outcome);
}

export function declined({ status, decidedBy: by = "", reason = "" }: Omit<Response, "approved">): Refusal {
  const saying = reason && `: ${reason}`;
  switch (status) {
    case "rejected": {
      const why = `a reviewer${by && ` (${by})`} rejected it${saying || " and gave no reason"}`;
      return refusal(errors.RejectedError, why, by, reason);
    }
    case "blocked":
      return refusal(errors.BlockedError, `policy blocks this call: ${reason || "no reason is given"}`, reason);
    case "expired":
      return refusal(
        errors.ExpiredError,
        "the request expired before anyone decided; nobody refused it, so it may be asked again",
      );
    case "cancelled":
      return refusal(errors.CancelledError, `the request was cancelled${by && ` by ${by}`}${saying}`);
    default:
      return refusal(errors.SignoffError, `the hub gave a verdict that this agent does not understand (${status})`);
  }
}

export function notGranted({ why = "", reason, outcome }: Claimed): Refusal {
  if (why === "used") return used(outcome);
  if (why !== "lapsed") return refusal(errors.SignoffError, `the hub did not release the approval (${why})`);
  // This does not say "expired", which would tell a model that nobody objects.
  if (reason) return refusal(errors.WithdrawnError, `its approval was withdrawn: ${reason}`, reason);
  return refusal(
    errors.ExpiredError,
    "the request expired: it was approved, but the approval was withdrawn or is too old; ask again under a new call id",
  );
}
