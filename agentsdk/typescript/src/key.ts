import { createPrivateKey, sign, type KeyObject } from "node:crypto";
import { UnauthorizedError } from "./errors.js";
import { dataFile, expandHome, readText } from "./file.js";

/** What PKCS #8 puts before the 32 bytes of an Ed25519 key. */
const PKCS8_PREFIX = Buffer.from("302e020100300506032b657004220420", "hex");

type Fields = Partial<Record<string, unknown>>;

/** The key that `signoff enroll` made. It talks only to the hub at which it was enrolled. */
export class Key {
  readonly url: string;
  readonly #holder: { did: string; workspace: string; name: string };
  readonly #private: KeyObject;

  constructor(path: string, text: string) {
    const damaged = (why: string) => new Error(`${path} is not a key from signoff enroll: ${why}`);
    const { url, workspace, name, did, privateKey } = parseObject(text);
    if (!isText(url) || !isText(workspace) || !isText(name) || !isText(did)) {
      throw damaged("it needs a url, a workspace, a name and a did, in JSON");
    }
    if (!isText(privateKey) || !/^[\w-]{43}$/.test(privateKey)) {
      throw damaged("its privateKey is not 32 bytes in base64url");
    }
    if (!canonical(url)) throw damaged("its url must look like https://HOST");
    this.url = url.replace(/\/+$/, "");
    this.#holder = { did, workspace, name };
    const key = Buffer.concat([PKCS8_PREFIX, Buffer.from(privateKey, "base64url")]);
    this.#private = createPrivateKey({ key, format: "der", type: "pkcs8" });
  }

  /** Trades a signed challenge for a short-lived token. */
  async token(signal: AbortSignal): Promise<string> {
    const { did, workspace, name } = this.#holder;
    const challenge = await this.#fetch("challenge", { did, purpose: "token" }, signal);
    const signed = Buffer.from(`signoff token\n${challenge}\n${workspace}\n${name}`);
    const signature = sign(null, signed, this.#private).toString("base64url");
    return this.#fetch("token", { ...this.#holder, challenge, signature }, signal);
  }

  async #fetch(what: "challenge" | "token", body: object, signal: AbortSignal): Promise<string> {
    const reply = await fetch(`${this.url}/api/keys/${what}`, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(body),
      // Whoever a redirect named could spend the proof.
      redirect: "manual",
      signal,
    }).catch((error: unknown) => {
      // The error itself says only "fetch failed".
      throw error instanceof TypeError && error.cause instanceof Error ? error.cause : error;
    });
    const { [what]: value, code, error } = parseObject(await reply.text());
    if (reply.ok && isText(value)) return value;
    // A proxy's 401 has no code, and says nothing about the key.
    if (!isText(error) || !isText(code)) throw new Error(`it answered ${reply.status}, and not as a Signoff hub does`);
    if (code === "unauthorized" || code === "invalid") {
      throw new UnauthorizedError(`the approval hub refuses this agent's token: ${error}`);
    }
    throw new Error(error);
  }
}

/** Returns the key for the hub at `url`, or for any hub without one. Only a key that was named must be there. */
export async function findKey(url: string | undefined): Promise<Key | undefined> {
  const named = process.env.SIGNOFF_KEY_FILE;
  const path = expandHome(named || dataFile("enrolled.key"));
  let key: Key;
  try {
    key = new Key(path, await readText(path));
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (!named && (code === "ENOENT" || code === "ENOTDIR")) return undefined;
    throw error;
  }
  if (url === undefined || canonical(url) === canonical(key.url)) return key;
  if (named) throw new Error(`the key in ${path} was enrolled at ${canonical(key.url)}, and is used with no other hub`);
  return undefined;
}

/** Returns one spelling for all of a hub's, or nothing for what is not a hub's address. */
function canonical(text: string): string {
  if (!/^https?:\/\/[^/]/i.test(text) || !URL.canParse(text)) return "";
  const url = new URL(text);
  if (url.hostname === "localhost") url.hostname = "127.0.0.1";
  return url.origin + url.pathname.replace(/\/+$/, "");
}

/** It hides the parser's error, which could quote a secret. */
function parseObject(text: string): Fields {
  try {
    return { ...(JSON.parse(text) as Fields) };
  } catch {
    return {};
  }
}

function isText(value: unknown): value is string {
  return typeof value === "string" && value !== "";
}
