import { messageOf, UnauthorizedError } from "./errors.js";
import { dataFile, expandHome, readText } from "./file.js";
import { findKey, Key } from "./key.js";

/**
 * Supplies a token that may change. It is asked before each connection, and again when the hub refuses a
 * token. Waiting calls carry on under a new token of the same name. After `connect`, a failure is an outage.
 */
export type TokenSource = () => string | Promise<string>;

export type Credential = string | TokenSource | Key;

const TOKEN = /^[!-~]+$/;
const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\]|\[::ffff:7f[\da-f]{2}:[\da-f]+\])$/;

/**
 * Reads the file each time. The path may start with ~. The file may be UTF-8 or UTF-16, and spaces,
 * line ends and quotes may surround the token.
 */
export function tokenFile(path: string): TokenSource {
  const expanded = expandHome(path);
  return async () => {
    const text = await readText(expanded);
    const token = text.replace(/^(["'])(.*)\1$/s, "$2").trim();
    if (!TOKEN.test(token)) throw new Error(`${expanded} must hold one token and nothing else`);
    return token;
  };
}

/** Returns what the environment names, or else the key for the hub at `url`, or for any hub without one. */
export async function findCredential(url: string | undefined): Promise<Credential | undefined> {
  const { SIGNOFF_TOKEN, SIGNOFF_TOKEN_FILE } = process.env;
  if (SIGNOFF_TOKEN) return SIGNOFF_TOKEN;
  if (SIGNOFF_TOKEN_FILE) return tokenFile(SIGNOFF_TOKEN_FILE);
  return findKey(url).catch((cause: unknown) => {
    throw new UnauthorizedError(`no token for the hub: ${messageOf(cause)}`, { cause });
  });
}

/** Explains a key that was passed over, as one is when the hub's address is spelled in another way. */
async function otherKey(): Promise<string> {
  const key = await findKey(undefined).catch(() => undefined);
  return key ? `; the key on this machine was enrolled at ${key.url}, and is used with no other hub` : "";
}

export async function localToken(host: string): Promise<TokenSource> {
  // The token that a hub on this machine left for its agents must never travel to another host.
  if (!LOOPBACK.test(host)) {
    const advice = "set SIGNOFF_TOKEN, or run `signoff enroll` for that hub";
    throw new UnauthorizedError(`no token for the hub at ${host}: ${advice}${await otherKey()}`);
  }
  const source = tokenFile(dataFile("agent.token"));
  try {
    await source();
  } catch (cause) {
    const advice = "set SIGNOFF_TOKEN, or start one here with `signoff serve`";
    throw new UnauthorizedError(`no token for the hub: ${advice} (${messageOf(cause)})${await otherKey()}`, { cause });
  }
  return source;
}

/** A source's failure, which unlike a refusal may pass. */
export class NoTokenError extends UnauthorizedError {}

export async function currentToken(token: Credential, signal: AbortSignal): Promise<string> {
  // A key asks the hub, so its failures are the hub's.
  if (token instanceof Key) return token.token(signal);
  try {
    const text = (typeof token === "string" ? token : await token()).trim();
    if (!TOKEN.test(text)) throw new Error("a token is one word of ASCII");
    return text;
  } catch (cause) {
    throw new NoTokenError(`no token for the hub: ${messageOf(cause)}`, { cause });
  }
}
