import assert from "node:assert/strict";
import { test } from "node:test";
import { addTotp, byPassword } from "../harness/accounts.js";
import { hooked } from "../harness/neighbours.js";
import { eventually, listen, times } from "../harness/scratch.js";
import { MEDDLED, PROBED } from "../harness/server.js";
import { asRobot, startOperated } from "./scene.js";

const { server, admin, api } = await startOperated({}, PROBED);
const types = async (query) => (await api.all("events", query)).map(({ type }) => type).sort();
const today = async (call = api) => (await call("GET", "")).json.days.at(-1);

test("events are kept, newest first, and filtered by account, client, type and time", async () => {
  const person = await server.person();
  const middle = new Date(Date.now() + 1);
  await eventually(() => Date.now() > middle);
  await person.tokens();
  await eventually(async () => (await types({ account: person.email })).length === 4);
  const all = await api.all("events", { account: person.id, limit: 3 });
  assert.deepEqual([all[0].type, all[0].address, all.pages], ["issued", person.address, 2]);
  assert.deepEqual(await types({ account: person.id, client: "cli" }), ["approved", "issued"]);
  assert.deepEqual(await types({ account: person.id, since: middle.toISOString() }), ["approved", "issued"]);
  assert.deepEqual(await types({ account: person.id, until: middle.getTime() }), ["signed_in", "signed_up"]);
  assert.deepEqual(await types({ type: " Signed_Up " }), ["signed_up", "signed_up"]);
  for (const query of ["type=lunch", "since=yesterday"])
    assert.equal((await api("GET", `/events?${query}`)).status, 400);
});

test("refreshes and what strangers can cause are counted, and not stored", async () => {
  const person = await server.person();
  let tokens = await person.tokens();
  await eventually(async () => (await types({ account: person.id })).length === 4);
  const [stored, before, hops] = [await types(), await today(), (await server.probe("kept")).hops];
  for (let n = 0; n < 20; n += 1) tokens = (await person.refresh(tokens)).json;
  await times(3, () => byPassword(server, person.email, "not the password"));
  await times(10, () => server.agent().start());
  assert.ok((await server.probe("kept")).hops - hops < 10);
  const after = await today();
  assert.deepEqual(await types(), stored);
  assert.deepEqual(
    [after.counts.refreshed, after.failures - before.failures, after.sign_ins],
    [20, 3, before.sign_ins],
  );
});

test("no reply waits for the log, and a change's event is kept once the log is back", async () => {
  await server.probe("fault?call=append_events&after=1");
  const person = await server.person();
  assert.ok((await person.tokens()).access_token);
  assert.equal((await person.get("/account")).status, 200);
  await server.probe("fault?call=append_events");
  await api("PATCH", `/users/${person.id}`, { roles: ["editor"] });
  await eventually(() => server.logs.some((line) => line.includes("The object is down")));
  await server.probe("fault");
  await eventually(async () => (await types({ account: person.id })).includes("admin_action"));
  // Those whose reply was lost have been sent again by now.
  assert.deepEqual(await types({ account: person.id }), [
    "admin_action",
    "approved",
    "issued",
    "signed_in",
    "signed_up",
  ]);
  const { events } = (await person.get("/account")).json;
  assert.deepEqual(events.map(({ type, address }) => [type, address]).slice(0, 2), [
    ["admin_action", null],
    ["issued", person.address],
  ]);
  assert.ok(!(await person.get("/account")).text.includes(admin.id));
});

test("they go after EVENTS.keep, and with 0 none is stored or shown", async () => {
  const { server, api, wait } = await startOperated({ EVENTS: { keep: 3600 } }, MEDDLED);
  await eventually(async () => (await api.all("events")).length === 2);
  await wait(3601);
  assert.deepEqual([...(await api.all("events"))], []);
  const log = async () => (await server.miniflare.getDurableObjectNamespace("DIRECTORY_OBJECTS")).getByName("events");
  const body = JSON.stringify({ find_events: { since: 0, limit: 10 } });
  const stored = async () =>
    (await (await (await log()).fetch("http://object/", { method: "POST", body })).json()).length;
  assert.equal(await stored(), 2);
  await (await log()).ring();
  assert.equal(await stored(), 0);
  await server.restart({ EVENTS: { keep: 0 } });
  const person = await server.person();
  await person.tokens();
  assert.deepEqual(
    [(await api("GET", "")).json.days, (await person.get("/account")).json.events, await stored()],
    [[], [], 0],
  );
  assert.ok(server.events().some(({ type }) => type === "issued"));
});

test("a failing hook, failing mail and a vault that will not open need attention", async () => {
  assert.deepEqual((await api("GET", "")).json.attention, []);
  await addTotp(await server.person());
  const api_url = await listen((_, response) => response.writeHead(403).end());
  const prepareUser = () => {
    throw new Error("down");
  };
  await server.restart({
    ...(await hooked({ prepareUser })),
    MAIL: { from: "a@example.com", api_url },
    MAIL_API_KEY: "key",
    ROOT_SECRET: "another root secret, with no previous one",
  });
  const robot = await asRobot(server);
  await server.agent().post("/auth/login/email", { email: "unsent@example.com" });
  assert.equal((await robot("POST", "/users", { email: "new@example.com" })).status, 503);
  const { attention } = (await robot("GET", "")).json;
  assert.deepEqual(
    attention.map(({ part }) => part),
    ["vault", "mail", "prepareUser"],
  );
  assert.match(attention[1].problem, /answered 403/);
});
