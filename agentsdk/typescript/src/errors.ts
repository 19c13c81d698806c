import type { Outcome } from "./hub.js";

/** Why a tool did not run, or why `connect` failed. The message can be handed to a model. */
export class SignoffError extends Error {
  override name = "SignoffError";
}

/** A person said no. */
export class RejectedError extends SignoffError {
  override name = "RejectedError";

  constructor(
    message: string,
    /** The reviewer's name. */
    readonly by: string,
    /** What they said, which may be nothing. */
    readonly reason: string,
  ) {
    super(message);
  }
}

/** The hub's policy denies the call. */
export class BlockedError extends SignoffError {
  override name = "BlockedError";

  constructor(
    message: string,
    readonly reason: string,
  ) {
    super(message);
  }
}

/** Nobody decided in time, or the approval lay unused for too long. */
export class ExpiredError extends SignoffError {
  override name = "ExpiredError";
}

/** A reviewer or a new policy took the approval back before it was used. */
export class WithdrawnError extends ExpiredError {
  override name = "WithdrawnError";

  constructor(
    message: string,
    readonly reason: string,
  ) {
    super(message);
  }
}

/** A person cancelled the request, or the call was aborted. After an abort, `cause` is the signal's reason. */
export class CancelledError extends SignoffError {
  override name = "CancelledError";
}

/** An earlier attempt with this call id spent the approval. */
export class AlreadyUsedError extends SignoffError {
  override name = "AlreadyUsedError";

  constructor(
    message: string,
    /** Undefined if that run is still going, or ended without a report. */
    readonly outcome?: Outcome,
  ) {
    super(message);
  }
}

/** No verdict could be had from the hub. */
export class UnreachableError extends SignoffError {
  override name = "UnreachableError";
}

/** There is no token, or the hub refuses it and no other is at hand. The agent does not recover. */
export class UnauthorizedError extends SignoffError {
  override name = "UnauthorizedError";
}

/** The agent was closed. */
export class ClosedError extends SignoffError {
  override name = "ClosedError";
}

/** The arguments or labels cannot travel as JSON, or the arguments or a reviewer's edit do not fit the tool. */
export class ArgumentError extends SignoffError {
  override name = "ArgumentError";
}

/** The hub would not take the call. */
export class HubError extends SignoffError {
  override name = "HubError";

  constructor(
    message: string,
    /** One of the API's error codes, such as `conflict` or `too_large`. */
    readonly code: string,
  ) {
    super(message);
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
