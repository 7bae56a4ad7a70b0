// Our client, as the conformance suite starts one: with the MCP server's URL as its last argument.
import { createClientCredentialsFlow, createPkceFlow, createWorkloadFlow } from "../../dist/client/index.js";

const resource = process.argv.at(-1);
const scenario = process.env.MCP_CONFORMANCE_SCENARIO;
const { client_id, client_secret, private_key_pem, valid_jwt } = JSON.parse(
  process.env.MCP_CONFORMANCE_CONTEXT ?? "{}",
);
const client = { resource, clientId: client_id, clientSecret: client_secret };

function flowOf() {
  if (scenario.includes("client-credentials"))
    return createClientCredentialsFlow({ ...client, privateKey: private_key_pem });
  if (scenario.includes("wif")) return createWorkloadFlow({ ...client, assertion: () => valid_jwt });
  return createPkceFlow({
    ...client,
    clientName: "Postern",
    clientMetadataUrl: "https://conformance-test.local/client-metadata.json",
    dpop: scenario.includes("dpop"),
    openBrowser: (url) => fetch(url),
  });
}
const flow = flowOf();

const meta = { protocolVersion: "2026-07-28", clientCapabilities: {}, clientInfo: { name: "postern", version: "1" } };
const _meta = Object.fromEntries(
  Object.entries(meta).map(([name, value]) => [`io.modelcontextprotocol/${name}`, value]),
);
for (const [method, params] of [
  ["tools/list", {}],
  ["tools/call", { name: "test-tool", arguments: {} }],
]) {
  const headers = {
    "content-type": "application/json",
    accept: "application/json, text/event-stream",
    "mcp-protocol-version": meta.protocolVersion,
    "mcp-method": method,
    ...(params.name && { "mcp-name": params.name }),
  };
  const response = await flow.fetch(resource, {
    method: "POST",
    headers,
    body: JSON.stringify({ jsonrpc: "2.0", id: 1, method, params: { ...params, _meta } }),
  });
  if (!response.ok) throw new Error(`${method} answered ${response.status}: ${await response.text()}`);
  await response.text();
}
