import { json } from "node:stream/consumers";
import WebSocket from "ws";
import { UnauthorizedError } from "./errors.js";
import { currentToken, NoTokenError, type Credential } from "./token.js";
import { MAX_FRAME, PROTOCOL, type Incoming, type Welcome } from "./wire.js";

const PING_INTERVAL_MS = 20_000;
const PING_TIMEOUT_MS = 15_000;
export const CLOSE_UNAUTHORIZED = 4401;

export interface Session {
  socket: WebSocket;
  welcome: Welcome;
}

/** The hub is up, but has no such route or no room for the socket. */
export class TurnedAwayError extends Error {}

export function tokenRefused(why = "it was revoked or has expired"): UnauthorizedError {
  return new UnauthorizedError(`the approval hub refuses this agent's token: ${why}`);
}

export function isRefusal(error: unknown): error is UnauthorizedError {
  return error instanceof UnauthorizedError && !(error instanceof NoTokenError);
}

/** Returns the pause before a retry: about 100 ms at first, and never over 5 s. */
export function backoff(failures: number): number {
  return (Math.min(200 * 2 ** failures, 5000) * (1 + Math.random())) / 2;
}

/** Opens a socket. A refusal is final only if the token was not replaced meanwhile. */
export async function dial(url: string, source: Credential, signal: AbortSignal): Promise<Session> {
  const token = await unlessAborted(currentToken(source, signal), signal);
  try {
    return await handshake(url, token, signal);
  } catch (error) {
    if (!isRefusal(error)) throw error;
    const next = await unlessAborted(currentToken(source, signal), signal);
    if (next === token) throw error;
    return handshake(url, next, signal);
  }
}

async function handshake(url: string, token: string, signal: AbortSignal): Promise<Session> {
  const socket = new WebSocket(`${url.replace(/^http/i, "ws")}/api/agents/ws`, {
    headers: { Authorization: `Bearer ${token}` },
    maxPayload: MAX_FRAME,
    perMessageDeflate: false,
  });
  const greeting = new Promise<Buffer>((resolve, reject) => {
    socket.once("message", resolve);
    socket.on("error", reject);
    socket.once("close", (code) => reject(code === CLOSE_UNAUTHORIZED ? tokenRefused() : new Error("it hung up")));
    socket.once("unexpected-response", (_, reply) => {
      const refuse = (body: unknown) => {
        const { code, error } = (body ?? {}) as { code?: string; error?: string };
        // A proxy's 401 or 403 has no code, and says nothing about the token.
        if (code === "unauthorized" || code === "forbidden") reject(tokenRefused(error));
        else if (code === "not_found" || code === "rate_limited") reject(new TurnedAwayError(error));
        else reject(new Error(error ?? `it answered with the status ${reply.statusCode ?? 0}`));
      };
      json(reply).then(refuse, () => refuse(null));
    });
  });
  try {
    const first = parseFrame((await unlessAborted(greeting, signal)).toString());
    if (first?.type !== "welcome" || first.payload.protocol !== PROTOCOL) {
      throw new Error(`it does not speak version ${PROTOCOL} of Signoff's protocol`);
    }
    keepAlive(socket);
    return { socket, welcome: first.payload };
  } catch (error) {
    socket.terminate();
    throw error;
  }
}

export function parseFrame(text: string): Incoming | undefined {
  try {
    const frame = JSON.parse(text) as Partial<Incoming>;
    return frame.payload ? (frame as Incoming) : undefined;
  } catch {
    return undefined;
  }
}

/** Drops a socket whose hub has gone silent, which TCP alone would not notice for many minutes. */
function keepAlive(socket: WebSocket): void {
  let deadline: NodeJS.Timeout | undefined;
  const pings = setInterval(() => {
    socket.ping();
    deadline = setTimeout(() => socket.terminate(), PING_TIMEOUT_MS);
  }, PING_INTERVAL_MS);
  socket.on("pong", () => clearTimeout(deadline));
  socket.once("close", () => {
    clearInterval(pings);
    clearTimeout(deadline);
  });
}

function unlessAborted<T>(promise: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = () => reject(new Error("it did not answer in time"));
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort);
    promise.then(resolve, reject);
  });
}
