// Redeeming consumes an approval in the hop that finds it, unless that could cost a check or burden a failing object.
import assert from "node:assert/strict";
import { test } from "node:test";
import { hooked } from "../harness/neighbours.js";
import { PROBED, startServer } from "../harness/server.js";

let whileClaiming = () => {};
const hooks = await hooked({ claims: async () => (await whileClaiming()) && {} });
const server = await startServer({ CLIENTS: [{ id: "cli", scopes: ["openid"] }], ...hooks });

async function approved(on) {
  const person = await on.person();
  const started = await person.start();
  await person.approve(started);
  return [person, started];
}

test("a claims hook that fails leaves no grant", async () => {
  const [person, started] = await approved(server);
  whileClaiming = () => Promise.reject(new Error("down"));
  assert.equal((await person.poll(started)).status, 503);
  const { sessions } = (await person.get("/auth/sessions")).json;
  assert.deepEqual(
    sessions.map(({ kind }) => kind),
    ["browser"],
  );
});

test("no token leaves if the account ends its sign-ins while the claims hook runs", async () => {
  const [person, started] = await approved(server);
  whileClaiming = () => person.send("DELETE", "/auth/sessions?others=true");
  assert.equal((await server.agent().poll(started)).error, "invalid_grant");
});

test("a lost reply to either hop gives the approval back, and the next polls go the long way", async () => {
  const probed = await startServer({}, PROBED);
  for (const call of ["poll_bidding", "open_admitted"]) {
    await probed.restart();
    const [person, started] = await approved(probed);
    await probed.probe(`fault?call=${call}&after=1`);
    assert.equal((await person.poll(started)).status, 503);
    const { status, json } = await person.poll(started);
    assert.deepEqual([status, (await person.refresh(json)).status], [200, 200]);
  }
});

test("an account that has used up its guesses uses up those of each address that it goes on from", async () => {
  const [person, elsewhere] = [await server.person(), server.agent()];
  const guess = async (agent) => (await agent.get("/device?user_code=BCDF-GHJK")).status;
  for (let n = 0; n < 6; n += 1) await guess(person);
  elsewhere.cookies = person.cookies;
  for (let n = 0; n < 5; n += 1) assert.equal(await guess(elsewhere), 429);
  assert.equal(await guess(server.agent(elsewhere.address)), 429);
});
