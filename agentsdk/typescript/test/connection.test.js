import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { connect } from "@signoff/agent";
import { WebSocketServer } from "ws";
import { localToken } from "../dist/token.js";

/** A hub on which every request waits until it is cancelled. */
async function startHub(t, options) {
  const server = new WebSocketServer({ host: "127.0.0.1", port: 0, ...options });
  t.after(() => server.close());
  server.on("connection", (socket) => {
    const send = (type, payload) => socket.send(JSON.stringify({ type, payload }));
    send("welcome", { protocol: 1 });
    socket.on("message", (data) => {
      const {
        type,
        payload: { requestId },
      } = JSON.parse(data);
      if (type === "tool_approval_cancel") send("tool_approval_response", { requestId, status: "cancelled" });
      else send("tool_approval_pending", { requestId, id: "1", expiresInMs: 600_000, url: "the-link" });
    });
  });
  await once(server, "listening");
  return { server, url: `http://127.0.0.1:${server.address().port}`, token: "test" };
}

test("the local hub's token is only for a loopback host", async (t) => {
  const dir = await mkdtemp(join(tmpdir(), "signoff-"));
  t.after(() => rm(dir, { recursive: true }));
  await writeFile(join(dir, "agent.token"), "local");
  Object.assign(process.env, { SIGNOFF_DATA_DIR: dir, SIGNOFF_TOKEN: "", SIGNOFF_TOKEN_FILE: "" });
  for (const host of ["localhost", "127.8.0.1", "[::1]"]) assert.equal(await (await localToken(host))(), "local");
  for (const host of ["hub.example", "127.0.0.1.example", "localhost.example"]) {
    await assert.rejects(localToken(host), /set SIGNOFF_TOKEN/);
  }
});

test("a tool's name stays text in the terminal", async (t) => {
  const { url, token } = await startHub(t);
  const lines = [];
  const agent = await connect({ url, token, log: (line) => lines.push(line) });
  const onPending = (pending) => assert.fail(pending.url);
  const refused = await agent.ask({ tool: "a\n\x1b\x9b\u202e", args: {} }, { onPending }).catch((error) => error);
  await agent.close();
  assert.equal(refused.cause.message, "the-link");
  assert.deepEqual(lines, ['"a\\n\\u001b\\u{9b}\\u{202e}" waits for a reviewer: the-link']);
});

test("a hub that stops answering pings is dropped", async (t) => {
  const { server, url, token } = await startHub(t, { autoPong: false });
  t.mock.timers.enable({ apis: ["setInterval", "setTimeout"] });
  const connected = once(server, "connection");
  const agent = await connect({ url, token, log() {} });
  const [socket] = await connected;
  t.mock.timers.tick(20_000);
  await once(socket, "ping");
  t.mock.timers.tick(15_000);
  await once(socket, "close");
  await agent.close();
});

test("Ctrl-C ends the program unless it has a listener", async (t) => {
  const { url, token } = await startHub(t);
  for (const [setup, want] of [
    ["", ["", "SIGINT"]],
    ["process.once('SIGINT', () => {});", ["CancelledError\n", null]],
  ]) {
    const program = `import { connect } from "@signoff/agent"; ${setup}
      const agent = await connect(${JSON.stringify({ url, token })});
      const onPending = () => process.kill(process.pid, "SIGINT");
      await agent.ask({ tool: "pay", args: {} }, { onPending }).catch((error) => console.log(error.name));
      await agent.close();`;
    const child = spawn(process.execPath, ["--input-type=module", "--eval", program]);
    const [output, [, signal]] = await Promise.all([text(child.stdout), once(child, "exit")]);
    assert.deepEqual([output, signal], want);
  }
});

test("connect refuses what is not its options, and takes a URL with spaces around it", async (t) => {
  const { url, token } = await startHub(t);
  Object.assign(process.env, { SIGNOFF_URL: ` ${url} `, SIGNOFF_TOKEN: `\ufeff${token}` });
  const open = async (options) => (await connect(options)).close();
  await open();
  for (const options of [url, new URL(url)]) await assert.rejects(open(options), /such as \{ url \}/);
  await assert.rejects(open({ check_policy: true }), /unknown option check_policy/);
});
