import { setTimeout as sleep } from "node:timers/promises";
import type WebSocket from "ws";
import { CancelledError, messageOf, UnauthorizedError, UnreachableError } from "./errors.js";
import type { Approval, Call, Hub, Outcome } from "./hub.js";
import { Exchange, type Link, type Waiter } from "./exchange.js";
import { unwatchInterrupt, watchInterrupt } from "./interrupt.js";
import { encodeFrame } from "./json.js";
import { aborted, closed, refusal, type Refusal } from "./refusals.js";
import { backoff, CLOSE_UNAUTHORIZED, dial, isRefusal, parseFrame, tokenRefused, TurnedAwayError } from "./socket.js";
import type { Credential } from "./token.js";
import type { Outgoing } from "./wire.js";

const FIRST_DIAL_MS = 4000;
// A hub that all its agents return to at once is slow, and hanging up on it wastes its work.
const REDIAL_MS = 15_000;
const FLUSH_MS = 3000;

interface Settings {
  url: string;
  token: Credential;
  log: (line: string) => void;
}

/** One socket after another. Each new one repeats whatever awaits an answer. */
export class Connection implements Hub, Link {
  defaultTimeoutMs = 600_000;
  /** Why the hub last could not be reached. */
  trouble?: string | TurnedAwayError;

  readonly #settings: Settings;
  readonly #exchanges = new Map<string, Exchange>();
  /** Outcomes that the hub has not yet confirmed. */
  readonly #reports = new Map<string, { payload: Outgoing["tool_execution"]; failures: number }>();
  readonly #stopped = new AbortController();
  #socket?: WebSocket;
  /** Why no further call can be made. */
  #ended?: Refusal;
  #exiting = false;
  #running?: Promise<void>;
  #closing?: Promise<void>;
  #onIdle?: () => void;

  private constructor(settings: Settings) {
    this.#settings = settings;
  }

  static async open(settings: Settings): Promise<Connection> {
    const connection = new Connection(settings);
    try {
      connection.#running = connection.#stayConnected(await connection.#dial(FIRST_DIAL_MS));
    } catch (cause) {
      throw cause instanceof UnauthorizedError ? cause : new UnreachableError(connection.outage(), { cause });
    }
    return connection;
  }

  request(call: Call): Promise<Approval> {
    const { ask, signal } = call;
    return new Promise((resolve, reject) => {
      const onAbort = () => this.#exchanges.get(ask.requestId)?.leave(waiter, aborted(signal?.reason));
      const waiter: Waiter = {
        ...call,
        settle: (result) => {
          signal?.removeEventListener("abort", onAbort);
          // Without this SDK, Ctrl-C would have let no more of the caller's code run.
          if (this.#exiting) return;
          if (typeof result === "function") reject(result(ask.toolName));
          else resolve(result);
        },
      };
      signal?.addEventListener("abort", onAbort);
      this.#join(waiter);
    });
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  send<Type extends keyof Outgoing>(type: Type, payload: Outgoing[Type]): boolean {
    this.#socket?.send(encodeFrame(type, payload));
    return this.#socket !== undefined;
  }

  report(requestId: string, outcome: Outcome): void {
    const payload = { requestId, ...outcome, ack: true } as const;
    this.#reports.set(requestId, { payload, failures: 0 });
    this.send("tool_execution", payload);
  }

  finished(requestId: string, next: Waiter[]): void {
    this.#exchanges.delete(requestId);
    for (const waiter of next) this.#join(waiter);
    if (this.#exchanges.size === 0) unwatchInterrupt(this.#interrupt);
    this.#noteIdle();
  }

  outage(): string {
    const cause = this.trouble ?? "it stopped answering";
    const meaning = typeof cause === "string" ? "this is an outage, not a refusal" : "nobody has refused the call";
    return `the approval hub cannot be reached at ${this.#settings.url} (${messageOf(cause)}); ${meaning}`;
  }

  log(line: string): void {
    this.#settings.log(line);
  }

  #join(waiter: Waiter): void {
    const { ask } = waiter;
    const exchange = this.#exchanges.get(ask.requestId);
    if (this.#ended) {
      waiter.settle(this.#ended);
    } else if (exchange) {
      exchange.join(waiter);
    } else {
      this.#exchanges.set(ask.requestId, new Exchange(this, waiter));
      watchInterrupt(this.#interrupt);
    }
  }

  readonly #interrupt = async (exiting: boolean): Promise<void> => {
    this.#exiting = exiting;
    const interrupted = refusal(CancelledError, "the request was cancelled by Ctrl-C");
    for (const exchange of [...this.#exchanges.values()]) exchange.withdraw(interrupted);
    if (exiting) await this.close();
  };

  async #close(): Promise<void> {
    this.#ended ??= closed;
    for (const exchange of this.#exchanges.values()) exchange.giveUp(this.#ended);
    await new Promise<void>((resolve) => {
      const timer = setTimeout(() => {
        this.log("the hub did not confirm every outcome and withdrawal before the agent closed");
        resolve();
      }, FLUSH_MS);
      this.#onIdle = () => {
        clearTimeout(timer);
        resolve();
      };
      this.#noteIdle();
    });
    this.#end(closed);
    await this.#running;
  }

  #noteIdle(): void {
    if (this.#stopped.signal.aborted || this.#exchanges.size + this.#reports.size === 0) this.#onIdle?.();
  }

  /** Fails every call, present and future. */
  #end(why: Refusal): void {
    this.#ended ??= why;
    this.#stopped.abort();
    this.#socket?.terminate();
    for (const exchange of this.#exchanges.values()) exchange.finish(why);
    this.#noteIdle();
  }

  async #dial(timeoutMs: number): Promise<WebSocket> {
    const attempt = new AbortController();
    const abort = () => attempt.abort();
    const timer = setTimeout(abort, timeoutMs);
    this.#stopped.signal.addEventListener("abort", abort);
    try {
      const { socket, welcome } = await dial(this.#settings.url, this.#settings.token, attempt.signal);
      this.defaultTimeoutMs = welcome.defaultTimeoutMs || this.defaultTimeoutMs;
      return socket;
    } catch (error) {
      // A host with several addresses fails with an AggregateError that has no message.
      const cause: unknown = error instanceof AggregateError ? error.errors[0] : error;
      this.trouble = cause instanceof TurnedAwayError ? cause : messageOf(cause);
      throw error;
    } finally {
      clearTimeout(timer);
      this.#stopped.signal.removeEventListener("abort", abort);
    }
  }

  async #stayConnected(first: WebSocket): Promise<void> {
    const { signal } = this.#stopped;
    let socket: WebSocket | undefined = first;
    for (let failures = 0; !signal.aborted; failures++) {
      try {
        socket ??= await this.#dial(REDIAL_MS);
        const opened = performance.now();
        await this.#listen(socket);
        // A hub that accepts sockets only to drop them is not hammered.
        if (performance.now() - opened > 1000) failures = 0;
      } catch (error) {
        if (isRefusal(error)) this.#end(refusal(UnauthorizedError, error.message));
      }
      socket = undefined;
      await sleep(backoff(failures), undefined, { signal }).catch(() => undefined);
    }
  }

  /** Serves one socket to its end. It throws only if the token was refused and no other can follow. */
  async #listen(socket: WebSocket): Promise<void> {
    const ended = new Promise<number>((resolve) => socket.once("close", resolve));
    socket.on("message", (data: Buffer) => this.#onFrame(data.toString()));
    this.#socket = socket;
    this.trouble = undefined;
    if (this.#stopped.signal.aborted) socket.terminate();
    for (const { payload } of this.#reports.values()) this.send("tool_execution", payload);
    for (const exchange of this.#exchanges.values()) exchange.repeat();

    const code = await ended;
    this.#socket = undefined;
    this.trouble = "the connection was lost";
    if (code === CLOSE_UNAUTHORIZED && typeof this.#settings.token === "string") throw tokenRefused();
    // The end of a token that another will follow is routine.
    if (code === CLOSE_UNAUTHORIZED || this.#stopped.signal.aborted) return;
    this.log(`lost the approval hub at ${this.#settings.url}; reconnecting`);
  }

  /** Hands a frame to the call that it is about. Unknown types are skipped, because a newer hub may send more. */
  #onFrame(text: string): void {
    const frame = parseFrame(text);
    const requestId = frame?.payload.requestId ?? "";
    const exchange = this.#exchanges.get(requestId);
    switch (frame?.type) {
      case "tool_approval_pending":
        exchange?.onPending(frame.payload);
        break;
      case "tool_approval_response":
        exchange?.onResponse(frame.payload, text);
        break;
      case "tool_approval_claimed":
        exchange?.onClaimed(frame.payload);
        break;
      case "tool_execution_recorded":
        this.#dropReport(requestId);
        break;
      case "error":
        if (frame.payload.code === "unauthorized") {
          // The next socket repeats the frame under the next token, or is refused for good.
          this.#socket?.terminate();
          break;
        }
        if (frame.payload.code === "unavailable") this.#retryReport(requestId);
        else this.#dropReport(requestId);
        exchange?.onFailure(frame.payload);
    }
  }

  #dropReport(requestId: string): void {
    this.#reports.delete(requestId);
    this.#noteIdle();
  }

  #retryReport(requestId: string): void {
    const report = this.#reports.get(requestId);
    if (!report) return;
    const failures = ++report.failures;
    const retry = () => {
      if (this.#reports.has(requestId) && report.failures === failures) this.send("tool_execution", report.payload);
    };
    setTimeout(retry, backoff(failures - 1)).unref();
  }
}
