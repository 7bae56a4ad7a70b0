import assert from "node:assert/strict";
import { test } from "node:test";
import { byPassword, member, PASSWORD } from "../harness/accounts.js";
import { tally, times } from "../harness/scratch.js";
import { addPhone, newAddress, signInWith, startOwned } from "./scene.js";

const server = await startOwned(signInWith({ names: ["username", "phone"] }));

async function named(username) {
  const person = await member(server, newAddress());
  assert.equal((await person.post("/auth/username", { username })).status, 200);
  return person;
}

test("a username signs in and recovers, however it is typed, until it is given up", async () => {
  const person = await named("Ada.L");
  assert.equal((await byPassword(server, " ＡDA.l ")).reply.json.account_id, person.id);
  assert.equal((await server.byCode("ada.l", "/auth/login/email", { to: person.email })).id, person.id);
  assert.equal((await server.byCode("ADA.L", "/auth/recovery", { to: person.email })).reply.json.step, "new_password");
  assert.equal((await person.get("/account")).json.username, "Ada.L");

  const waiting = server.agent();
  await waiting.post("/auth/login/email", { email: "ada.l" });
  const { code } = await server.mailTo(person.email);
  await person.post("/auth/username", { username: "lovelace" });
  assert.equal((await byPassword(server, "ada.l")).reply.status, 400);
  await named("ada.l");
  assert.equal((await waiting.post("/auth/login/code", { code })).error, "invalid_grant");
  await person.post("/auth/username", { remove: true });
  await named("Lovelace");
});

test("a username is ASCII, and looks like neither an address nor a phone", async () => {
  const person = await server.person();
  for (const username of [
    "",
    "ab",
    "a@example.com",
    "+442079460000",
    "442079460000",
    "аda",
    "\u212aelvin",
    "a b c",
    "<b>x",
    "x".repeat(33),
  ]) {
    assert.match((await person.post("/auth/username", { username })).json.error_description, /3 to 32/, username);
  }
});

test("of eight who race for a name, or for a phone, one gets it", async () => {
  const people = await times(8, () => member(server, newAddress()));
  for (const round of [1, 2, 3]) {
    const replies = await Promise.all(
      people.map((it, n) => it.post("/auth/username", { username: `${n % 2 ? "race" : "RACE"}${round}` })),
    );
    assert.deepEqual(tally(replies.map(({ status }) => status)), { 200: 1, 409: 7 });
    assert.equal(
      (await byPassword(server, `race${round}`)).reply.json.account_id,
      people[replies.findIndex((it) => it.status === 200)].id,
    );
  }
  const [to, codes] = ["+442079460001", []];
  for (const person of people) {
    await person.post("/auth/mfa", { action: "add", method: "sms", to });
    codes.push((await server.mailTo(to)).code);
  }
  const replies = await Promise.all(people.map((it, n) => it.post("/auth/mfa", { code: codes[n] })));
  assert.deepEqual(tally(replies.map(({ status }) => status)), { 200: 1, 400: 7 });
});

test("a phone names the account once it is proved, is not its own first proof, and goes with its factor", async () => {
  const [person, phone] = [await member(server, newAddress()), "+442079460002"];
  await person.post("/auth/mfa", { action: "add", method: "sms", to: phone });
  await server.mailTo(phone);
  assert.equal((await byPassword(server, phone)).reply.status, 400);
  await addPhone(server, person, phone);
  assert.equal((await byPassword(server, "0044 (20) 7946-0002")).reply.json.step, "mfa");
  assert.deepEqual((await server.byCode(phone, "/auth/login/email", { to: person.email })).reply.json.methods, [
    "sms",
    "backup",
  ]);
  assert.equal((await server.byCode(phone, "/auth/recovery", { channel: "sms" })).reply.json.step, "mfa");
  await person.post("/auth/mfa", { action: "remove", method: "sms" });
  assert.equal((await byPassword(server, phone)).reply.status, 400);
  assert.equal((await addPhone(server, await server.person(), phone)).status, 200);
});

test("no reply or cookie tells whether a name has an account, or what its address is", async () => {
  const person = await named("known1");
  const seen = async (email) => {
    const [agent, replies] = [server.agent(), []];
    for (const path of ["/auth/login/email", "/auth/recovery", "/auth/login/password"]) {
      replies.push(
        await agent.post(path, { email, password: "not the password" }),
        await agent.post("/auth/login/code", { code: "000000" }),
      );
    }
    const page = await agent.post("/auth/login/email", { email }, { accept: "text/html" });
    const cookies = [...agent.cookies.values()].map((it) => Buffer.from(it.slice(7), "base64url").toString());
    assert.match(cookies.join(), new RegExp(email));
    assert.doesNotMatch(page.text + cookies.join(), new RegExp(`${person.email}|${person.id}`));
    return replies.map(({ status, text }) => [status, text]);
  };
  assert.deepEqual(await seen("known1"), await seen("absent"));
});

test("wrong passwords under one name lock them all, and only the owner's browser is told that they belong together", async () => {
  const person = await named("locked");
  for (const name of ["locked", person.email, "locked", person.email, "locked"])
    await byPassword(server, name, "not the password");
  const unknown = (await byPassword(server, "nobody")).reply;
  for (const name of ["locked", person.email]) {
    const { status, text } = (await byPassword(server, name)).reply;
    assert.deepEqual([status, text], [400, unknown.text]);
  }
  await person.post("/auth/logout");
  for (const name of ["locked", person.email, "locked", person.email, "locked"]) {
    assert.equal((await byPassword(server, name, "not the password", person)).reply.status, 400);
  }
  assert.equal((await byPassword(server, person.email, PASSWORD, person)).reply.status, 429);
});

test("the daily cap on wrong codes counts across the names too", async () => {
  const person = await named("guessed");
  for (const email of ["guessed", person.email, "guessed", person.email]) {
    const agent = server.agent();
    await agent.post("/auth/login/email", { email });
    const code = String((Number((await server.mailTo(person.email)).code) + 1) % 1e6).padStart(6, "0");
    await times(5, () => agent.post("/auth/login/code", { code }));
  }
  assert.match(
    (await server.byCode("guessed", "/auth/login/email", { to: person.email })).reply.text,
    /wrong. You have 4 tries/,
  );
});

test("names count only while the setting lists them, and an earlier phone becomes one at the next sign-in", async () => {
  await named("switched");
  await server.restart(signInWith({}));
  const [person, phone] = [await member(server, newAddress()), "+442079460003"];
  assert.match((await byPassword(server, "switched")).reply.text, /Enter an email address/);
  assert.equal((await person.post("/auth/username", { username: "another" })).status, 403);
  const [code] = (await addPhone(server, person, phone)).json.backup_codes;
  await server.restart();
  assert.equal((await byPassword(server, phone)).reply.status, 400);
  await (await byPassword(server, person.email)).post("/auth/mfa", { method: "backup", code });
  assert.equal((await byPassword(server, phone)).reply.json.step, "mfa");
});

test("a code that is sent again after its name has changed hands opens nothing", async () => {
  await server.restart();
  const [first, second, tab] = [await named("wanted"), await server.person(newAddress()), server.agent()];
  await tab.post("/auth/login/email", { email: "wanted" });
  const { code } = await server.mailTo(first.email);
  await first.post("/auth/username", { remove: true });
  await second.post("/auth/username", { username: "wanted" });
  await tab.post("/auth/login/email", { email: "wanted", sends: 1 });
  const resent = await server.mailTo(second.email);
  assert.equal((await tab.post("/auth/login/code", { code })).status, 400);
  assert.equal((await tab.post("/auth/login/code", { code: resent.code })).json.account_id, second.id);
});
