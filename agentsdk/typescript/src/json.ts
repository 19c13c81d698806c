// JSON that never changes a value. The built-in functions round large integers,
// write NaN as null and write a Map as {}.

const MAX_DEPTH = 200;
const LONE_SURROGATE = /\p{Surrogate}/u;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/g;

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== "object" || value === null) return false;
  // Any realm's Object.prototype will do, since test runners use several.
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

export function kindOf(value: unknown): string {
  if (value === null) return "null";
  if (typeof value !== "object" || isPlainObject(value)) return typeof value;
  return Array.isArray(value) ? "array" : value.constructor.name;
}

/** Copies plain objects, arrays and dates, so that later changes to them do not show. Anything else is shared. */
export function snapshot<T>(value: T, copies = new Map<unknown, object>()): T {
  if (value instanceof Date) return new Date(value) as T;
  if (!Array.isArray(value) && !isPlainObject(value)) return value;
  if (copies.has(value)) return copies.get(value) as T;
  const copy = (Array.isArray(value) ? value.slice() : { ...value }) as Record<string, unknown>;
  copies.set(value, copy);
  for (const key of Object.keys(copy)) copy[key] = snapshot(copy[key], copies);
  return copy as T;
}

/** Writes a value, or throws if JSON cannot carry it. A property that is undefined is left out. */
export function encode(value: unknown, path = "args", depth = 0): string {
  if (depth > MAX_DEPTH) throw new TypeError(`a value contains itself, or is more than ${MAX_DEPTH} levels deep`);
  if (typeof value === "string") {
    if (LONE_SURROGATE.test(value)) throw new TypeError(`${path} is not well-formed Unicode`);
    return JSON.stringify(value);
  }
  if (typeof value === "number" || typeof value === "bigint" || typeof value === "boolean" || value === null) {
    if (typeof value === "number" && !Number.isFinite(value)) throw new TypeError(`${path} is ${value}`);
    return String(value);
  }
  if (value instanceof Date) {
    if (Number.isNaN(value.getTime())) throw new TypeError(`${path} is an invalid Date`);
    return `"${value.toISOString()}"`;
  }
  if (Array.isArray(value)) {
    return `[${Array.from(value, (item, i) => encode(item, `${path}[${i}]`, depth + 1)).join()}]`;
  }
  if (!isPlainObject(value)) throw new TypeError(`${path} has the type ${kindOf(value)}`);
  const members = Object.entries(value)
    .filter(([, item]) => item !== undefined)
    .map(([key, item]) => `${encode(key, `a key of ${path}`)}:${encode(item, `${path}.${key}`, depth + 1)}`);
  return `{${members.join()}}`;
}

export function encodeFrame(type: string, payload: object): string {
  // The payload is one level above the arguments, whose depth is what counts.
  return `{"type":"${type}","payload":${encode(payload, "payload", -1)}}`;
}

/**
 * Reads JSON, or throws if a number would be rounded. An integer too large for a number becomes a bigint.
 * Where `like` has a bigint or a Date, so does the result.
 */
export function decode(text: string, like?: unknown): unknown {
  // JSON.parse sees only each number's place in this list.
  const numbers: string[] = [];
  const indexed = text.replace(STRING_OR_NUMBER, (token) => (token[0] === '"' ? token : `${numbers.push(token) - 1} `));

  function restore(value: unknown, like: unknown): unknown {
    if (typeof value === "number") return decodeNumber(numbers[value] ?? "", like);
    if (typeof value === "string") return like instanceof Date ? decodeDate(value) : value;
    if (Array.isArray(value)) {
      return value.map((item, i) => restore(item, Array.isArray(like) ? like[Math.min(i, like.length - 1)] : null));
    }
    if (!isPlainObject(value)) return value;
    return Object.fromEntries(
      Object.entries(value).map(([key, item]) => [key, restore(item, isPlainObject(like) ? like[key] : null)]),
    );
  }
  return restore(JSON.parse(indexed), like);
}

function decodeNumber(text: string, like: unknown): number | bigint {
  const number = Number(text);
  if (/^-?\d+$/.test(text)) {
    const fits = Number.isSafeInteger(number) || (typeof like === "number" && String(number) === text);
    return fits && typeof like !== "bigint" ? number : BigInt(text);
  }
  // The nearest number has the same magnitude, unless it is zero or infinite, so the digits tell.
  if (digitsOf(String(number)) !== digitsOf(text)) throw new RangeError(`${text} would be rounded to ${number}`);
  return number;
}

function digitsOf(number: string): string {
  return /[1-9](?:\d*[1-9])?|Infinity/.exec(number.replace(/[eE].*|\./g, ""))?.[0] ?? "0";
}

function decodeDate(text: string): Date {
  const date = new Date(text);
  // Date reads February 30 as a day in March, and a time without a zone as local.
  if (Number.isNaN(date.getTime()) || ![text, text.replace("Z", ".000Z")].includes(date.toISOString())) {
    throw new RangeError(`${JSON.stringify(text)} is not a time in UTC, such as 2030-01-31T12:00:00Z`);
  }
  return date;
}
