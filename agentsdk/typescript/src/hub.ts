import type { Ask } from "./wire.js";

/** A request that waits for a person. */
export interface Pending {
  /** The hub's id, which reviewers see. */
  id: string;
  /** The call id that leads back to it. */
  callId: string;
  expiresAt: Date;
  /** The request's page. It is undefined if the hub is too old to say. */
  url?: string;
  /** Why nobody can approve the request, if so. */
  unapprovable?: string;
}

/** How a run ended. */
export interface Outcome {
  ok: boolean;
  error?: string;
  durationMs: number;
}

export interface Call {
  ask: Ask;
  /** The caller chose the call id, and so can come back for the request. */
  resumable: boolean;
  signal?: AbortSignal;
  onPending?: (pending: Pending) => void;
}

/** A claimed approval, or policy's leave. */
export interface Approval {
  by?: string;
  reason?: string;
  /** Decodes the reviewer's arguments. It is set only after an edit. */
  edit?: () => unknown;
  report(outcome: Outcome): void;
}

/** What an agent needs of a hub: a connection to one, or a test's stand-in. */
export interface Hub {
  request(call: Call): Promise<Approval>;
  close(): Promise<void>;
}
