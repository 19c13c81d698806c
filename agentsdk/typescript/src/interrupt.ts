// Ctrl-C. Node.js would exit at once and leave the requests in front of the reviewers.

type Handler = (exiting: boolean) => Promise<void>;

const handlers = new Set<Handler>();

function onInterrupt(): void {
  // A program that listens too decides for itself whether to exit.
  const exiting = process.listenerCount("SIGINT") === 0;
  const work = [...handlers].map((handler) => handler(exiting));
  handlers.clear();
  if (exiting) void Promise.all(work).then(() => process.kill(process.pid, "SIGINT"));
}

/** Runs the handler on the next Ctrl-C. The process then ends as it would have without it. */
export function watchInterrupt(handler: Handler): void {
  // Going first and once leaves other listeners with the count that they expect.
  if (handlers.size === 0) process.prependOnceListener("SIGINT", onInterrupt);
  handlers.add(handler);
}

export function unwatchInterrupt(handler: Handler): void {
  if (handlers.delete(handler) && handlers.size === 0) process.off("SIGINT", onInterrupt);
}
