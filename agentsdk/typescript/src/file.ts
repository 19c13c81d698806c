import { readFile } from "node:fs/promises";
import { homedir } from "node:os";
import { join } from "node:path";

export function expandHome(path: string): string {
  return /^~[/\\]/.test(path) ? join(homedir(), path.slice(2)) : path;
}

export function dataFile(name: string): string {
  return `${process.env.SIGNOFF_DATA_DIR || "~/.signoff"}/${name}`;
}

/** Returns a file's text, without the space around it. The file may be UTF-8 or UTF-16. */
export async function readText(path: string): Promise<string> {
  const bytes = await readFile(path);
  // The text starts with ASCII, so a zero byte can only be half of a UTF-16 unit.
  let encoding = "utf-8";
  if (bytes[0] === 0 || bytes[0] === 0xfe) encoding = "utf-16be";
  else if (bytes[1] === 0 || bytes[0] === 0xff) encoding = "utf-16le";
  return new TextDecoder(encoding).decode(bytes).trim();
}
