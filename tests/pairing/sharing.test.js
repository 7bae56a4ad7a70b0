// A tool's pairing beside others: a stranger who guesses, and a second process on the same file.
import assert from "node:assert/strict";
import { mkdirSync, readFileSync, renameSync, rmdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { createPairing } from "../../dist/client/index.js";
import { createPairingServer, toNodeHandler } from "../../dist/server/index.js";
import { eventually, folder, listen, output, times } from "../harness/scratch.js";

const paired = async (tool, browser) => tool.exchangeTempAuthCode(await tool.getTempAuthCode(), browser);
const newFile = () => join(folder(), "trust.json");

async function guess(tool, browserOf) {
  for (let n = 0; n < 50; n += 1) {
    const wrong = (await tool.getTempAuthCode()) === "000000" ? "000001" : "000000";
    assert.equal(await tool.exchangeTempAuthCode(wrong, browserOf(n)), null);
  }
}

test("the owner types a code while a stranger guesses, before a refresh and after one", async (t) => {
  t.mock.timers.enable({ apis: ["Date"], now: 1e12 });
  const [tool, owner] = [createPairingServer(), { origin: "http://localhost:5173" }];
  const stranger = (n) => ({ address: "192.0.2.1", ua: `Browser ${n}`, ...owner });
  await guess(tool, stranger);
  assert.ok(await paired(tool, owner));
  const code = await tool.refreshTempAuthCode();
  await guess(tool, stranger);
  assert.ok(await tool.exchangeTempAuthCode(code, owner));
});

test("the owner's link works though a stranger has taken every try", async (t) => {
  t.mock.timers.enable({ apis: ["Date"], now: Date.now() });
  const tool = createPairingServer({ file: newFile() });
  const url = await listen(toNodeHandler(tool.handler));
  const link = new URL(await tool.buildOtpAuthUrl(url)).searchParams;
  assert.equal(link.get("postern_otp"), await tool.getTempAuthCode());
  await guess(tool, (n) => ({ ua: `Browser ${n} \ud800` }));
  assert.equal(await paired(tool), null);
  const browser = createPairing({ url, pairingId: link.get("postern_pairing") });
  t.after(() => browser.close());
  assert.equal(await browser.requestTrustWithCode(link.get("postern_otp")), true);
});

test("a token that one process revokes ends in the other, whose next write does not revive it", async () => {
  const file = newFile();
  const [first, second] = [createPairingServer({ file }), createPairingServer({ file })];
  const token = await paired(first);
  assert.equal(await second.revokeAuthToken(token), true);
  const later = await paired(first);
  for (const tool of [first, second, createPairingServer({ file })])
    assert.deepEqual([await tool.verifyAuthToken(token), await tool.verifyAuthToken(later)], [false, true]);
});

test("connections hear of a revocation in another process", async () => {
  const [file, revoked] = [newFile(), []];
  const [calling, streaming] = [{ onRevoke: (id) => revoked.push(id) }, {}].map((options) =>
    createPairingServer({ file, ...options }),
  );
  const [token, [{ id }]] = [await paired(calling), await calling.listAuthTokens()];
  const headers = { authorization: `Bearer ${token}` };
  const stream = await streaming.handler(new Request("http://localhost/pair/events", { headers }));
  let heard;
  void stream.text().then((text) => {
    heard = text;
  });
  await createPairingServer({ file }).revokeAuthToken(id);
  await eventually(() => heard && revoked.length > 0);
  assert.deepEqual([revoked, heard], [[id], ": connected\n\ndata: revoked\n\n"]);
});

test("three processes that pair and revoke at once lose nothing and revive nothing", async () => {
  const file = newFile();
  const program = `import { createPairingServer } from "@postern/auth/server";
    const [tool, tokens] = [createPairingServer(${JSON.stringify({ file })}), []];
    for (let n = 0; n < 40; n += 1) {
      tokens.push(await tool.exchangeTempAuthCode(await tool.getTempAuthCode()));
      if (n % 2) await tool.revokeAuthToken(tokens[n - 1]);
    }
    console.log(JSON.stringify(tokens));`;
  const printed = await times(3, () => output(process.execPath, ["--input-type=module", "-e", program]));
  const [tokens, tool] = [printed.flatMap((text) => JSON.parse(text)), createPairingServer({ file })];
  assert.deepEqual(await times(120, (n) => tool.verifyAuthToken(tokens[n])), await times(120, (n) => n % 2 === 1));
});

test("a revocation that cannot be written holds here, and is written when it is sent again", async () => {
  const file = newFile();
  const tool = createPairingServer({ file });
  const token = await paired(tool);
  renameSync(file, `${file}.away`);
  mkdirSync(file);
  await assert.rejects(tool.revokeAuthToken(token));
  rmdirSync(file);
  renameSync(`${file}.away`, file);
  assert.equal(await tool.verifyAuthToken(token), false);
  await tool.revokeAuthToken(token);
  assert.equal(await createPairingServer({ file }).verifyAuthToken(token), false);
});

test("a trust file of 0.1.0 opens whole", async () => {
  const [file, token] = [newFile(), "pst_pt_AbwYTnH5hTeCg0ZoMwfX7G8HhwKVrP0SelSCBNFq6nZw"];
  const released =
    '{"version":1,"trusted":[{"id":"UmUnHLwB7I6MXkVGHAoru1WuMCjvJrMaAuJ32DYIDc0","ua":"Safari","origin":"http://localhost:5173","createdAt":1798091095913}],"failures":1,"failed_at":1798091095923}';
  writeFileSync(file, released);
  const tool = createPairingServer({ file });
  assert.equal(await tool.verifyAuthToken(token), true);
  await tool.revokeAuthToken(await paired(tool));
  assert.equal(readFileSync(file, "utf8"), released);
});
