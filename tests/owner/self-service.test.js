import assert from "node:assert/strict";
import { test } from "node:test";
import { decodeJwt } from "jose";
import { byPassword, isSignedIn, member, tokenOf } from "../harness/accounts.js";
import { times } from "../harness/scratch.js";
import { newAddress, signInWith, startOwned, throughProvider } from "./scene.js";

const server = await startOwned(signInWith({ allow: ["@example.com"], self_service: true, names: ["username"] }));
const mails = (to, kind) => server.mails.filter((it) => it.to === to && it.kind === kind);

async function asks(person, email) {
  assert.equal((await person.post("/auth/change-email", { email })).json.step, "change_email");
  return { code: (await server.mailTo(email.toLowerCase())).code };
}

test("a new address is proved first, keeps the subject, and leaves nothing to the old mailbox, which is told once", async () => {
  const [person, moved, waiting] = [await member(server, newAddress()), newAddress(), server.agent()];
  const tokens = await person.tokens({ scope: "profile" });
  await waiting.post("/auth/recovery", { email: person.email });
  const link = tokenOf(await server.mailTo(person.email));
  const code = await asks(person, moved.toUpperCase());
  assert.equal((await byPassword(server, moved)).reply.status, 400);
  assert.equal(
    (await person.post("/auth/change-email", { code: code.code === "000000" ? "111111" : "000000" })).status,
    400,
  );
  const replies = [
    ...(await times(2, () => person.post("/auth/change-email", code))),
    await person.post("/auth/change-email", code),
  ];
  assert.deepEqual(
    replies.map(({ json }) => json.step),
    ["done", "done", "done"],
  );

  assert.deepEqual(
    mails(person.email, "email_changed").map(({ text }) => text.includes(moved)),
    [true],
  );
  assert.equal((await byPassword(server, moved)).reply.json.account_id, person.id);
  const { sub, email } = decodeJwt((await person.refresh(tokens)).json.access_token);
  assert.deepEqual([sub, email], [person.id, moved]);
  assert.equal((await byPassword(server, person.email)).reply.status, 400);
  assert.equal((await waiting.post("/auth/login/link", link)).status, 403);
  assert.match((await server.person(person.email)).id, new RegExp(`^(?!${person.id})usr_`));
});

test("an address must be admitted and free, and only its own mailbox learns that it is not", async () => {
  const [person, other] = [await server.person(), await server.person()];
  for (const email of ["a@elsewhere.example", person.email, "no address"]) {
    assert.equal((await person.post("/auth/change-email", { email })).status, 400);
  }
  assert.equal((await person.post("/auth/change-email", await asks(person, other.email))).status, 409);
  assert.equal((await server.person(other.email)).id, other.id);
});

test("of two who move to one address while a third signs up with it, one account has it", async () => {
  for (const _ of [1, 2, 3]) {
    const [email, movers, newcomer] = [newAddress(), [await server.person(), await server.person()], server.agent()];
    const codes = [await asks(movers[0], email), await asks(movers[1], email)];
    await newcomer.post("/auth/login/email", { email });
    const { code } = await server.mailTo(email);
    await Promise.all([
      ...movers.map((it, n) => it.post("/auth/change-email", codes[n])),
      newcomer.post("/auth/login/code", { code }),
    ]);
    const all = await Promise.all([...movers, newcomer].map(async (it) => (await it.get("/auth/status")).json));
    const holders = new Set(all.filter((it) => it.email === email).map((it) => it.account_id));
    assert.deepEqual(holders, new Set([(await server.person(email)).id]));
  }
});

test("closing ends everything, frees the names, and can be repeated", async () => {
  const email = newAddress();
  const person = await throughProvider(server, "leaver", email);
  await person.post("/auth/username", { username: "leaver" });
  const [tokens, copy] = [await person.tokens(), Object.assign(server.agent(), { cookies: new Map(person.cookies) })];
  assert.equal((await person.post("/auth/close-account", {}, { origin: "https://evil.example" })).status, 403);
  for (const agent of [person, copy]) assert.equal((await agent.post("/auth/close-account")).json.step, "closed");
  assert.deepEqual([await isSignedIn(person), (await person.refresh(tokens)).error], [false, "invalid_grant"]);
  assert.equal(mails(email, "account_closed").length, 1);
  const again = await throughProvider(server, "leaver", email);
  assert.notEqual(again.reply.json.account_id, person.reply.json.account_id);
  assert.equal((await again.post("/auth/username", { username: "leaver" })).status, 200);
});

test("each takes the setting, a fresh sign-in, and the session that asked", async () => {
  const [person, leaver] = [await server.person(), await server.person()];
  const statuses = () =>
    Promise.all(
      ["change-email", "close-account", "username"].map(
        async (it) => (await person.post(`/auth/${it}`, { email: newAddress(), username: "late" })).status,
      ),
    );
  const code = await asks(leaver, newAddress());
  await (await server.person(leaver.email)).post("/auth/sessions", { others: true });
  assert.equal((await leaver.post("/auth/change-email", code)).status, 401);
  await server.wait(601);
  assert.deepEqual(await statuses(), [401, 401, 401]);
  await server.restart(signInWith({}));
  assert.deepEqual(await statuses(), [403, 403, 403]);
});

test("guesses at one mailbox are capped, and so are its mails, however many accounts ask to move there", async () => {
  await server.restart({ LIMITS: { sign_in_codes_per_hour: 5, sign_in_starts_per_minute: 0 } });
  const [target, people] = [newAddress(), await times(6, () => server.person(newAddress()))];
  for (const person of people.slice(0, 4)) {
    const code = String((Number((await asks(person, target)).code) + 1) % 1e6).padStart(6, "0");
    await times(5, () => person.post("/auth/change-email", { code }));
  }
  assert.equal((await people[4].post("/auth/change-email", await asks(people[4], target))).status, 429);
  assert.equal((await people[5].post("/auth/change-email", { email: target })).status, 429);
});
