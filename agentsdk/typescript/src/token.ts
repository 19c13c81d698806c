import { readFile } from "node:fs/promises";
import { homedir } from "node:os";
import { join } from "node:path";
import { messageOf, UnauthorizedError } from "./errors.js";

/**
 * Supplies a token that may change. It is asked before each connection, and again when the hub refuses a
 * token. Waiting calls carry on under a new token of the same name. After `connect`, a failure is an outage.
 */
export type TokenSource = () => string | Promise<string>;

const TOKEN = /^[!-~]+$/;
const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\]|\[::ffff:7f[\da-f]{2}:[\da-f]+\])$/;

/**
 * Reads the file each time. The path may start with ~. The file may be UTF-8 or UTF-16, and spaces,
 * line ends and quotes may surround the token.
 */
export function tokenFile(path: string): TokenSource {
  const expanded = /^~[/\\]/.test(path) ? join(homedir(), path.slice(2)) : path;
  return async () => {
    const bytes = await readFile(expanded);
    // A token is ASCII, so a zero byte can only be half of a UTF-16 unit.
    let encoding = "utf-8";
    if (bytes[0] === 0 || bytes[0] === 0xfe) encoding = "utf-16be";
    else if (bytes[1] === 0 || bytes[0] === 0xff) encoding = "utf-16le";
    const text = new TextDecoder(encoding).decode(bytes).trim();
    const token = text.replace(/^(["'])(.*)\1$/s, "$2").trim();
    if (!TOKEN.test(token)) throw new Error(`${expanded} must hold one token and nothing else`);
    return token;
  };
}

export async function findToken(host: string): Promise<string | TokenSource> {
  const { SIGNOFF_TOKEN, SIGNOFF_TOKEN_FILE, SIGNOFF_DATA_DIR } = process.env;
  if (SIGNOFF_TOKEN) return SIGNOFF_TOKEN;
  if (SIGNOFF_TOKEN_FILE) return tokenFile(SIGNOFF_TOKEN_FILE);
  // The token that a hub on this machine left for its agents must never travel to another host.
  if (!LOOPBACK.test(host)) throw new UnauthorizedError(`no token for the hub at ${host}: set SIGNOFF_TOKEN`);
  const source = tokenFile(`${SIGNOFF_DATA_DIR || "~/.signoff"}/agent.token`);
  try {
    await source();
  } catch (cause) {
    const advice = "set SIGNOFF_TOKEN, or start one here with `signoff serve`";
    throw new UnauthorizedError(`no token for the hub: ${advice} (${messageOf(cause)})`, { cause });
  }
  return source;
}

/** A source's failure, which unlike a refusal may pass. */
export class NoTokenError extends UnauthorizedError {}

export async function currentToken(token: string | TokenSource): Promise<string> {
  try {
    const text = (typeof token === "string" ? token : await token()).trim();
    if (!TOKEN.test(text)) throw new Error("a token is one word of ASCII");
    return text;
  } catch (cause) {
    throw new NoTokenError(`no token for the hub: ${messageOf(cause)}`, { cause });
  }
}
