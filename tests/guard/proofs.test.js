import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { test } from "node:test";
import { calculateJwkThumbprint, exportJWK, generateKeyPair, SignJWT } from "jose";
import { InvalidProof, Proofs } from "../../pkg/guard/dpop.ts";
import { SpentProofs } from "../../pkg/guard/spent.ts";
import { tally } from "../harness/scratch.js";

const [audience, START] = ["https://api.example.com/", 2_000_000_000];
const now = () => Date.now() / 1000;
const freezeTime = (t) => t.mock.timers.enable({ apis: ["Date"], now: START * 1000 });
const spendAll = (count, spend) => tally(Array.from({ length: count }, (_, n) => spend(n)));

/** What `Proofs.check` takes, for a request of `sub` with a key and a token of its own. */
async function requestOf(sub) {
  const [{ publicKey, privateKey }, token] = [await generateKeyPair("ES256"), crypto.randomUUID()];
  const [jwk, ath] = [await exportJWK(publicKey), createHash("sha256").update(token).digest("base64url")];
  const dpop = await new SignJWT({ htm: "GET", htu: audience, ath, jti: "the same for all", iat: now() })
    .setProtectedHeader({ typ: "dpop+jwt", alg: "ES256", jwk })
    .sign(privateKey);
  const claims = { sub, client_id: "cli", cnf: { jkt: await calculateJwkThumbprint(jwk) } };
  return [new Request(audience, { headers: { dpop } }), token, claims, true];
}

test("an account that fills the cache with new keys and tokens gets nobody refused, and no replay through", async (t) => {
  freezeTime(t);
  const proofs = new Proofs({ audience }, new SpentProofs(40, 4));
  const sent = [await requestOf("quiet")];
  while (sent.length < 60) sent.push(await requestOf("busy"));
  for (const request of sent) await proofs.check(...request).catch(() => {});
  await proofs.check(...(await requestOf("quiet")));
  await proofs.check(...(await requestOf("new")));
  for (const request of sent) await assert.rejects(proofs.check(...request), InvalidProof);
  t.mock.timers.tick(1000);
  await proofs.check(...(await requestOf("busy")));
});

for (const [when, timeOf] of Object.entries({
  "as they are sent": () => now(),
  "all in one second": () => START + 100,
  "in no order": (n) => START + ((n * 37) % 120),
})) {
  test(`300,000 proofs of one account, dated ${when}, take no other's place and are never taken twice`, (t) => {
    freezeTime(t);
    const [spent, taken, others] = [new SpentProofs(), [], []];
    for (let second = 0; second < 100; second += 1, t.mock.timers.tick(1000)) {
      for (let n = second * 3000; n < (second + 1) * 3000; n += 1)
        if (spent.spend("busy", `${n}`, timeOf(n)) === "first") taken.push([`${n}`, timeOf(n)]);
      // This one has 5,000 in all, and a device whose clock is slow.
      for (let n = 0; n < 50; n += 1) others.push(spent.spend("other", `${second} ${n}`, now() - (n % 2) * 110));
      assert.ok(spent.size <= 200_000);
    }
    assert.ok(taken.length >= 180_000);
    assert.deepEqual(tally(others), { first: 5000 });
    assert.equal(spendAll(taken.length, (n) => spent.spend("busy", ...taken[n])).first, undefined);
  });
}

test("a client with many accounts gets no other account refused", (t) => {
  freezeTime(t);
  const spent = new SpentProofs();
  const other = (from) => spendAll(500, (n) => spent.spend("other", `${from + n}`, now()));
  assert.deepEqual(other(0), { first: 500 });
  spendAll(250_000, (n) => spent.spend(`account ${n % 25_000}`, `${n}`, now()));
  assert.deepEqual([other(0), other(500)], [{ used: 500 }, { first: 500 }]);
});

test("a proof is remembered for as long as its time would pass, and no longer", (t) => {
  freezeTime(t);
  const spent = new SpentProofs();
  assert.equal(spent.spend("a", "early", START + 120), "first");
  t.mock.timers.tick(240_000);
  assert.equal(spent.spend("a", "early", START + 120), "used");
  t.mock.timers.tick(10_000);
  assert.deepEqual([spent.spend("a", "early", START + 120), spent.size], ["too_old", 0]);
});
