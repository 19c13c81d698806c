// Serves the official everything server over Streamable HTTP. Its own way to do so listens on every
// interface and takes no token. The argument is the path of its package's entry point.

import { randomUUID } from "node:crypto";
import { createServer } from "node:http";
import { pathToFileURL } from "node:url";

const entry = pathToFileURL(process.argv[2]);
const everything = await import(new URL("server/index.js", entry));
const { StreamableHTTPServerTransport } = await import(new URL("../../sdk/dist/esm/server/streamableHttp.js", entry));

const sessions = new Map();
const http = createServer(async (request, response) => {
  if (request.headers.authorization !== `Bearer ${process.env.SHOP_TOKEN}`) return response.writeHead(401).end();
  let transport = sessions.get(request.headers["mcp-session-id"]);
  if (!transport) {
    transport = new StreamableHTTPServerTransport({ sessionIdGenerator: randomUUID, onsessioninitialized: (id) => sessions.set(id, transport) });
    await everything.createServer().server.connect(transport);
  }
  await transport.handleRequest(request, response);
});
http.listen(0, "127.0.0.1", () => console.error(`url=http://127.0.0.1:${http.address().port}/mcp serving`));
// A task that is cancelled goes on to store its result, which throws.
process.on("unhandledRejection", console.error);
