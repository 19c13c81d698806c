export type { Agent, CallOptions, Labels, Permit, Request, Skill } from "./agent.js";
export { connect, type ConnectOptions } from "./connect.js";
export {
  AlreadyUsedError,
  ArgumentError,
  BlockedError,
  CancelledError,
  ClosedError,
  ExpiredError,
  HubError,
  RejectedError,
  SignoffError,
  UnauthorizedError,
  UnreachableError,
  WithdrawnError,
} from "./errors.js";
export type { Outcome, Pending } from "./hub.js";
export { tokenFile, type TokenSource } from "./token.js";
