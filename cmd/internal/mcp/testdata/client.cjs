// Drives the official MCP client from a test. The arguments are the server's command line, or its URL.
// Each line of input is {"call": PARAMS}, {"task": PARAMS} or {"cancel": true}. Each call or task ends in one line.

const { createInterface } = require("node:readline");
const { Client } = require("@modelcontextprotocol/sdk/client/index.js");
const { StdioClientTransport } = require("@modelcontextprotocol/sdk/client/stdio.js");
const { StreamableHTTPClientTransport } = require("@modelcontextprotocol/sdk/client/streamableHttp.js");
const types = require("@modelcontextprotocol/sdk/types.js");

const say = (...words) => console.log(words.join(" ").replaceAll("\n", " "));
const failed = (error) => say("failed:", error.message);
const ended = (result) =>
  say(result.isError ? "refused:" : "done:", result.content.map((item) => item.text).join(" | "), "structured:", JSON.stringify(result.structuredContent));

async function main([command, ...args]) {
  const client = new Client({ name: "test", version: "1" }, { capabilities: { sampling: {}, elicitation: {}, roots: {} } });
  client.setRequestHandler(types.CreateMessageRequestSchema, () => ({ role: "assistant", model: "m", content: { type: "text", text: "a sample" } }));
  client.setRequestHandler(types.ElicitRequestSchema, ({ params }) => ({
    action: "accept",
    content: params.requestedSchema.properties.name ? { name: "an answer" } : { interpretation: "historical" },
  }));
  client.setRequestHandler(types.ListRootsRequestSchema, () => ({ roots: [{ uri: process.env.ROOT_URI }] }));
  client.onerror = (error) => say("protocol error:", error.message);
  await client.connect(
    command.startsWith("http")
      ? new StreamableHTTPClientTransport(new URL(command), { requestInit: { headers: { Authorization: `Bearer ${process.env.SIGNOFF_TOKEN}` } } })
      : new StdioClientTransport({ command, args, env: process.env }),
  );
  await client.listTools(); // makes the client check results against each tool's output schema

  const { tasks } = client.experimental;
  let cancelLatest;
  async function runTask(params) {
    for await (const event of tasks.callToolStream(params, undefined, { task: {} })) {
      if (event.type === "taskCreated") {
        cancelLatest = () => tasks.cancelTask(event.task.taskId).catch(failed);
        say("started");
      } else if (event.type === "result") ended(event.result);
      else if (event.type === "error") failed(event.error);
    }
  }
  for await (const line of createInterface({ input: process.stdin })) {
    const { call, task, cancel } = JSON.parse(line);
    if (cancel) cancelLatest();
    else if (task) runTask(task);
    else {
      const abort = new AbortController();
      cancelLatest = () => abort.abort();
      // Only for a call that will wait: the client calls it an error if progress comes in the same read as the reply.
      const onprogress = call.arguments.message === "watched" ? (p) => say("progress:", p.message) : undefined;
      client.callTool(call, undefined, { signal: abort.signal, onprogress }).then(ended, failed);
    }
  }
  client.onerror = undefined;
  await client.close();
}

main(process.argv.slice(2));
