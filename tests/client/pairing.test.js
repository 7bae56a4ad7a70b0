import assert from "node:assert/strict";
import { test } from "node:test";
import { createPairing } from "../../dist/client/index.js";
import { createPairingServer, toNodeHandler } from "../../dist/server/index.js";
import { eventually, listen, sleep } from "../harness/scratch.js";

/** A real tool, behind a proxy that fails as `faults` says: with a status, or by cutting the connection. */
async function toolBehind(faults) {
  const tool = createPairingServer({});
  const [handle, asked] = [toNodeHandler(tool.handler), []];
  const url = await listen((request, response) => {
    asked.push(request.url);
    const fault = faults.shift();
    if (fault === "cut") response.destroy();
    else if (fault) response.writeHead(fault).end("<html>Away</html>");
    else handle(request, response);
  });
  const code = () => tool.getTempAuthCode();
  return { url, asked, code, token: await tool.exchangeTempAuthCode(await code()) };
}

function page(t, options) {
  const [pairing, states] = [createPairing(options), []];
  pairing.subscribe((state) => states.push(state));
  t.after(pairing.close);
  return { pairing, states };
}

for (const faults of [[503], ["cut"], [502, 429]]) {
  test(`a handed token is kept after ${faults.join(" and ")}`, async (t) => {
    const { url, token } = await toolBehind([...faults]);
    const { pairing, states } = page(t, { url, authToken: token });
    await eventually(() => states.length > 1);
    assert.deepEqual([states, await pairing.getToken()], [["pending", "trusted"], token]);
  });
}

test("a handed token that is refused after a fault is dropped", async (t) => {
  const { pairing, states } = page(t, { url: (await toolBehind([503])).url, authToken: "pst_pt_wrong" });
  await eventually(() => states.length > 1);
  assert.deepEqual([states, await pairing.getToken()], [["pending", "untrusted"], null]);
});

test("a handed token that waits for its retry does not replace one that was paired for meanwhile", async (t) => {
  const { url, token, asked, code } = await toolBehind([503, 503]);
  const { pairing } = page(t, { url, authToken: token });
  await eventually(() => asked.length === 2);
  assert.equal(await pairing.requestTrustWithCode(await code()), true);
  const paired = await pairing.getToken();
  await sleep(1500);
  assert.deepEqual([await pairing.getToken(), paired === token], [paired, false]);
});

test("close() ends the retries", async (t) => {
  const { url, token, asked } = await toolBehind(Array(9).fill(503));
  const { pairing } = page(t, { url, authToken: token });
  await eventually(() => asked.length === 2);
  pairing.close();
  await sleep(1500);
  assert.equal(asked.length, 2);
});
