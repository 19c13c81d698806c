/// <reference lib="esnext.disposable" preserve="true" />

import { randomUUID } from "node:crypto";
import { isGeneratorFunction } from "node:util/types";
import { HubError, messageOf } from "./errors.js";
import type { Approval, Hub, Pending } from "./hub.js";
import { decode, encode, encodeFrame, isPlainObject, kindOf, snapshot } from "./json.js";
import { aborted, refusal, unfit } from "./refusals.js";
import { assertKept, assertSameShape, parse, type Schema } from "./schema.js";
import { MAX_FRAME, type Ask } from "./wire.js";

/** Labels group requests for reviewers, policy and remembered approvals. */
export interface Labels {
  session?: string;
  runId?: string;
  crewId?: string;
  missionId?: string;
}

/** Options for one call of a tool. */
export interface CallOptions<Args = object> extends Labels {
  /**
   * Names the call, as a model's tool-call id does. Calls with one id share one request and at most
   * one approved run, across processes and restarts, and must have the same tool and arguments.
   */
  id?: string;
  /** Tells the reviewer why the agent wants this. The default is the skill's description. */
  message?: string;
  /** How long to wait for a decision. The default is the agent's. */
  timeoutMs?: number;
  /** Aborting it withdraws the request. */
  signal?: AbortSignal;
  /** Called at most once, when the request is found waiting for a person. */
  onPending?: (pending: Pending) => void;
  /** Called before the tool runs, if a reviewer replaced its arguments. */
  onEdit?: (args: Args) => void;
}

/** A tool written as a function. */
export interface Skill<Args, Result, Input = Args> {
  name: string;
  /** Shown to the reviewer, unless the call has a message. */
  description?: string;
  /** Where `run` does its work, if that matters. It is shown, and policy reads paths against it. */
  workingDir?: string;
  /** Whether a call waits for a person. The default is false. */
  requiresApproval?: boolean | ((args: Args) => boolean | Promise<boolean>);
  /**
   * Checks the arguments before anyone is asked, and again after an edit.
   * Without one, an edit may change values, but not names or types.
   */
  schema?: Schema<Input, Args>;
  run: (args: Args, context: { signal?: AbortSignal }) => Result | Promise<Result>;
}

/** A call of a tool that the caller runs itself. */
export interface Request<Args> {
  tool: string;
  args: Args;
  workingDir?: string;
  /** Lets the hub's policy allow the call without a person. */
  policyDecides?: boolean;
  /** Returns a reviewer's arguments as the tool would read them, or throws if they do not fit. */
  parseEdit?: (args: Record<string, unknown>) => Args | Promise<Args>;
}

/** Leave to run a tool once. */
export interface Permit<Args> {
  /** What to run the tool on: a copy of what was sent, or the reviewer's if `edited`. */
  readonly args: Args;
  readonly edited: boolean;
  /** Who approved. It is undefined if policy allowed the call. */
  readonly by?: string;
  readonly reason?: string;
  /** Tells the hub how the run ended: with no argument, well. Only the first report counts. */
  report(...failure: [error?: unknown]): void;
}

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- what a `run` with no annotation and no schema gets
type Untyped = Record<string, any>;

const SKILL_KEYS = new Set(["name", "description", "workingDir", "requiresApproval", "schema", "run"]);
const MAX_TIMEOUT_MS = 4e12;
const MAX_OUTCOME_BYTES = 4 << 10;

/** A connection to a hub, which carries any number of calls at once. */
export class Agent implements AsyncDisposable {
  readonly #hub: Hub;
  readonly #checkPolicy: boolean;
  readonly #timeoutMs?: number;

  constructor(hub: Hub, { checkPolicy = false, timeoutMs }: { checkPolicy?: boolean; timeoutMs?: number }) {
    this.#hub = hub;
    this.#checkPolicy = checkPolicy;
    this.#timeoutMs = timeoutMs;
  }

  /**
   * Puts a function behind the hub. It runs only after a yes, at most once per approval, and on the
   * arguments that the reviewer saw. Otherwise the call rejects with a `SignoffError`.
   *
   * A call that needs no approval never touches the hub, unless the agent has `checkPolicy`.
   */
  wrap<Args extends object = Untyped, Result = unknown, Input = Args>(
    skill: Skill<Args, Result, Input>,
  ): (input: Input, options?: CallOptions<Args>) => Promise<Result> {
    const { name, description, workingDir, requiresApproval = false, schema } = skill;
    if (!name || typeof skill.run !== "function") throw new TypeError("a skill needs a name and a run function");
    // A misspelt requiresApproval would let every call through.
    const unknown = Object.keys(skill).find((key) => !SKILL_KEYS.has(key));
    if (unknown) throw new TypeError(`the skill ${name} has the unknown option ${unknown}`);
    if (isGeneratorFunction(skill.run)) {
      throw new TypeError(`${name} is a generator, which would run after its outcome was reported`);
    }
    const parseEdit = schema && ((args: unknown) => parse(schema, args));

    return async (input = {} as Input, { ...options } = {}) => {
      // The caller goes on at the first await, and must not change a call that has been judged.
      let args = snapshot(input) as unknown as Args;
      try {
        if (schema) args = await parse(schema, args);
      } catch (error) {
        throw unfit("its arguments do not fit its schema", error)(name);
      }
      // Only a plain false skips the person, so that a function which forgets to return still asks.
      const answer: unknown = typeof requiresApproval === "function" ? await requiresApproval(args) : requiresApproval;
      const needsPerson = answer !== false;
      const context = { signal: options.signal };
      if (options.signal?.aborted) throw aborted(options.signal.reason)(name);
      if (!needsPerson && !this.#checkPolicy) return skill.run(args, context);

      const permit = await this.ask(
        { tool: name, args, workingDir, policyDecides: !needsPerson, parseEdit },
        { ...options, message: options.message ?? description },
      );
      try {
        return await skill.run(permit.args, context);
      } catch (error) {
        permit.report(error);
        throw error;
      } finally {
        permit.report();
      }
    };
  }

  /** Waits for leave to run a tool once. Run it on `permit.args`, and then call `permit.report`. */
  async ask<Args extends object>(request: Request<Args>, options: CallOptions<Args> = {}): Promise<Permit<Args>> {
    const { id, signal, onPending, onEdit } = options;
    const ask = compose(request, { ...options, timeoutMs: options.timeoutMs ?? this.#timeoutMs });
    if (signal?.aborted) throw aborted(signal.reason)(request.tool);

    const approval = await this.#hub.request({ ask, resumable: Boolean(id), signal, onPending });
    const { by, reason, edit } = approval;
    const report = reporter(approval);
    try {
      const args = edit ? await takeEdit(edit, ask, request) : (copy(ask.args) as Args);
      if (edit) onEdit?.(copy(args) as Args);
      if (signal?.aborted) throw aborted(signal.reason)(request.tool);
      return { args, edited: Boolean(edit), by, reason, report };
    } catch (error) {
      report(error);
      throw error;
    }
  }

  /**
   * Ends waiting calls with a `ClosedError`, gives the hub up to 3 seconds to store outcomes, and hangs up.
   * A request with a call id stays in the queue for a later process to pick up. Others are withdrawn.
   */
  close(): Promise<void> {
    return this.#hub.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

export function isTimeout(ms: unknown): boolean {
  return typeof ms === "number" && ms > 0 && ms <= MAX_TIMEOUT_MS;
}

function copy(args: object): object {
  return decode(encode(args), args) as object;
}

/** Builds the question, with no tie to the caller's objects. It refuses what the hub could not answer by call id. */
function compose<Args>(request: Request<Args>, options: CallOptions<Args>): Ask {
  const { tool: toolName, args, workingDir, policyDecides } = request;
  const { id, timeoutMs, message, session, runId, crewId, missionId } = options;
  const labels = { requestId: id || randomUUID(), toolName, workingDir, message, session, runId, crewId, missionId };
  let ask: Ask;
  try {
    if (!isPlainObject(args)) throw new TypeError(`args has the type ${kindOf(args)}, not object`);
    for (const [key, label = ""] of Object.entries(labels)) {
      if (typeof label !== "string") throw new TypeError(`${key} has the type ${kindOf(label)}, not string`);
      encode(label, key);
    }
    if (Buffer.byteLength(labels.requestId) > 256) throw new RangeError("a call id must be at most 256 bytes");
    if (timeoutMs !== undefined && !isTimeout(timeoutMs)) throw new RangeError("timeoutMs must be a positive number");
    const requiresApproval = !policyDecides;
    ask = {
      ...labels,
      args: copy(args),
      requiresApproval,
      editable: true,
      timeoutMs: timeoutMs && Math.ceil(timeoutMs),
    };
  } catch (error) {
    throw unfit("the call cannot be sent as JSON", error)(toolName);
  }
  // The hub would close the socket, on every other call too.
  const size = Buffer.byteLength(encodeFrame("tool_approval_request", ask));
  if (size > MAX_FRAME) {
    throw refusal(
      HubError,
      `the call is ${size} bytes, and no hub takes more than ${MAX_FRAME}`,
      "too_large",
    )(toolName);
  }
  return ask;
}

async function takeEdit<Args>(edit: () => unknown, ask: Ask, { parseEdit }: Request<Args>): Promise<Args> {
  try {
    const written = edit();
    if (!parseEdit) {
      assertSameShape(written, ask.args);
      return written as Args;
    }
    // It gets its own copy, since some schemas change their input.
    const held = await parseEdit(edit() as Record<string, unknown>);
    assertKept(written, held);
    return held;
  } catch (error) {
    throw unfit("the reviewer's edit does not fit its arguments", error)(ask.toolName);
  }
}

function reporter(approval: Approval): Permit<object>["report"] {
  const started = performance.now();
  let reported = false;
  return (...failure) => {
    if (reported) return;
    reported = true;
    const ok = failure.length === 0;
    // The trip through bytes also replaces lone surrogates.
    const error = ok ? undefined : Buffer.from(messageOf(failure[0])).toString("utf8", 0, MAX_OUTCOME_BYTES);
    approval.report({ ok, error, durationMs: Math.round(performance.now() - started) });
  };
}
