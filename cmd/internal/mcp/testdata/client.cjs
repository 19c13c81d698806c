// Drives the official MCP client from a test. The arguments are the server's command line.
// Each line of input is {"call": PARAMS} or {"cancel": true}, and each call prints one line.

const { createInterface } = require("node:readline");
const { Client } = require("@modelcontextprotocol/sdk/client/index.js");
const { StdioClientTransport } = require("@modelcontextprotocol/sdk/client/stdio.js");

async function main([command, ...args]) {
  const client = new Client({ name: "test", version: "1" });
  client.onerror = (error) => console.log("protocol error:", error.message);
  await client.connect(new StdioClientTransport({ command, args, env: process.env }));
  await client.listTools(); // makes the client check results against each tool's output schema

  let latest;
  for await (const line of createInterface({ input: process.stdin })) {
    const { call, cancel } = JSON.parse(line);
    if (cancel) {
      latest.abort();
      continue;
    }
    latest = new AbortController();
    client.callTool(call, undefined, { signal: latest.signal, onprogress: (p) => console.log("progress:", p.message) }).then(
      (result) => console.log(result.isError ? "refused:" : "done:", result.content.map((item) => item.text).join(" | ")),
      (error) => console.log("failed:", error.message),
    );
  }
  await client.close();
}

main(process.argv.slice(2));
