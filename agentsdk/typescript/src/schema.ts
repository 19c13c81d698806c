// Whether arguments fit a tool.

import { isDeepStrictEqual } from "node:util";
import { isPlainObject, kindOf } from "./json.js";

interface Issue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[];
}

type Validation<Output> =
  { readonly value: Output; readonly issues?: undefined } | { readonly issues: readonly Issue[] };

/** A Standard Schema, as Zod, Valibot and ArkType make them. */
export interface Schema<Input, Output> {
  readonly "~standard": {
    readonly validate: (value: unknown) => Validation<Output> | Promise<Validation<Output>>;
    readonly types?: { readonly input: Input; readonly output: Output };
  };
}

export async function parse<Output>(schema: Schema<unknown, Output>, value: unknown): Promise<Output> {
  const result = await schema["~standard"].validate(value);
  if (!result.issues) return result.value;
  const describe = ({ message, path = [] }: Issue) =>
    `${["args", ...path.map((step) => String(typeof step === "object" ? step.key : step))].join(".")}: ${message}`;
  throw new TypeError(result.issues.map(describe).join("; "));
}

/** Throws if a schema dropped or changed any part of what the reviewer wrote. It may have added defaults. */
export function assertKept(written: unknown, held: unknown, path = "args"): void {
  if (Array.isArray(written) && Array.isArray(held) && written.length === held.length) {
    written.forEach((item, i) => assertKept(item, held[i], `${path}[${i}]`));
  } else if (isPlainObject(written) && isPlainObject(held)) {
    for (const [key, item] of Object.entries(written)) assertKept(item, held[key], `${path}.${key}`);
  } else if (!isDeepStrictEqual(written, held)) {
    throw new TypeError(`${path} would not be used as it is written`);
  }
}

/** Without a schema, all that is known of a tool is that it takes the names and types that its caller gave. */
export function assertSameShape(edited: unknown, sent: unknown, path = "args"): void {
  if (Array.isArray(edited) && Array.isArray(sent)) {
    edited.forEach((item, i) => {
      if (sent.some((other) => isDeepStrictEqual(item, other))) return;
      assertSameShape(item, sent[Math.min(i, sent.length - 1)], `${path}[${i}]`);
    });
  } else if (isPlainObject(edited) && isPlainObject(sent)) {
    for (const key of Object.keys({ ...edited, ...sent })) {
      if (!Object.hasOwn(sent, key)) throw new TypeError(`${path}.${key} is not in the call`);
      if (!Object.hasOwn(edited, key)) throw new TypeError(`${path}.${key} is missing`);
      assertSameShape(edited[key], sent[key], `${path}.${key}`);
    }
  } else if (sent !== null && sent !== undefined && kindOf(edited) !== kindOf(sent)) {
    if (typeof sent === "number" && typeof edited === "bigint") return;
    throw new TypeError(`${path} has the type ${kindOf(edited)}, not ${kindOf(sent)}`);
  }
}
