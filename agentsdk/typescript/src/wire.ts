// The frames of the agent socket.

import type { Outcome } from "./hub.js";

export const PROTOCOL = 1;
export const MAX_FRAME = 8 << 20;

export interface Ask {
  requestId: string;
  toolName: string;
  args: object;
  workingDir?: string;
  requiresApproval: boolean;
  editable: true;
  timeoutMs?: number;
  message?: string;
  session?: string;
  runId?: string;
  crewId?: string;
  missionId?: string;
}

export interface Outgoing {
  tool_approval_request: Ask;
  tool_approval_cancel: { requestId: string; reason: string };
  tool_approval_claim: { requestId: string; claimId: string };
  tool_execution: Outcome & { requestId: string; ack: true };
}

export interface Welcome {
  protocol: number;
  defaultTimeoutMs?: number;
}

export interface Stored {
  id: string;
  expiresAt: string;
  expiresInMs: number;
  url?: string;
  unapprovable?: string;
}

export interface Response {
  approved: unknown;
  status: string;
  reason?: string;
  decidedBy?: string;
  args?: object;
}

export interface Claimed {
  claimId: string;
  granted: unknown;
  why?: string;
  reason?: string;
  outcome?: Outcome;
}

export interface Failure {
  code: string;
  message: string;
}

interface Frame<Type, Payload> {
  type: Type;
  payload: Payload & { requestId?: string };
}

export type Incoming =
  | Frame<"welcome", Welcome>
  | Frame<"tool_approval_pending", Stored>
  | Frame<"tool_approval_response", Response>
  | Frame<"tool_approval_claimed", Claimed>
  | Frame<"tool_execution_recorded", object>
  | Frame<"error", Failure>;
