import { Agent, isTimeout } from "./agent.js";
import { Connection } from "./connection.js";
import { Key } from "./key.js";
import { findCredential, localToken, type TokenSource } from "./token.js";

/** How to reach a hub. What is left out comes from the environment. */
export interface ConnectOptions {
  /** The default is SIGNOFF_URL, else the key's hub if a key is used, else http://127.0.0.1:9090. */
  url?: string;
  /**
   * An agent token, or a source of one that may change. The default is SIGNOFF_TOKEN, else the file that
   * SIGNOFF_TOKEN_FILE names, else the key that `signoff enroll` made for the hub, else, for a loopback URL
   * only, agent.token in SIGNOFF_DATA_DIR or ~/.signoff.
   */
  token?: string | TokenSource;
  /** How long a request waits for a decision. The default is APPROVAL_TIMEOUT_MS, else the hub's. */
  timeoutMs?: number;
  /** Sends skills that need no approval to the hub as well, so that its policy can block them or ask a person. */
  checkPolicy?: boolean;
  /** Gets a line for each call that waits and each lost connection. The default writes to stderr. */
  log?: (line: string) => void;
}

const OPTIONS = new Set(["url", "token", "timeoutMs", "checkPolicy", "log"]);

/**
 * Opens a socket to the hub. It fails within 5 seconds if the hub cannot be reached or refuses the token.
 * Afterwards the agent reconnects by itself until it is closed, and calls made meanwhile wait.
 */
export async function connect(options: ConnectOptions = {}): Promise<Agent> {
  // Either slip would go unnoticed: calls would reach another hub, or pass no policy.
  if (typeof options !== "object" || options instanceof URL) {
    throw new TypeError("connect takes options, such as { url }");
  }
  const unknown = Object.keys(options).find((key) => !OPTIONS.has(key));
  if (unknown) throw new TypeError(`connect has the unknown option ${unknown}`);
  const { checkPolicy, timeoutMs = timeoutFromEnv(), log = toStderr } = options;
  if (timeoutMs !== undefined && !isTimeout(timeoutMs)) throw new RangeError("timeoutMs must be a positive number");

  const given = (options.url || process.env.SIGNOFF_URL || undefined)?.trim().replace(/\/+$/, "");
  if (given !== undefined && (!/^https?:\/\/[^/][^?#]*$/i.test(given) || !URL.canParse(given))) {
    throw new TypeError(
      `the hub's URL ${JSON.stringify(given)} must look like http://HOST:PORT or https://HOST; check SIGNOFF_URL`,
    );
  }
  const found = options.token || (await findCredential(given));
  const url = given ?? (found instanceof Key ? found.url : "http://127.0.0.1:9090");
  const token = found ?? (await localToken(new URL(url).hostname));
  return new Agent(await Connection.open({ url, token, log }), { checkPolicy, timeoutMs });
}

function timeoutFromEnv(): number | undefined {
  const text = process.env.APPROVAL_TIMEOUT_MS;
  if (!text) return undefined;
  if (/^\s*\+?\d+\s*$/.test(text) && isTimeout(Number(text))) return Number(text);
  throw new RangeError(
    `APPROVAL_TIMEOUT_MS is ${JSON.stringify(text)}; it must be a positive number of milliseconds, such as 300000`,
  );
}

function toStderr(line: string): void {
  console.error("signoff: %s", line);
}
