import assert from "node:assert/strict";
import { argon2Sync, randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { byPassword, isSignedIn, member, PASSWORD } from "../harness/accounts.js";
import { eventually, folder } from "../harness/scratch.js";
import { throughProvider } from "../upgrade/deployment.js";
import { signedInTerminal, startOperated } from "./scene.js";

const SIGN_IN = { allow: ["*"], admins: ["admin@example.com", "boss@example.com"], roles: ["editor", "team lead"] };
const { server, admin, api } = await startOperated({ SIGN_IN });
const run = await signedInTerminal(admin);

/** NFKC would change it. */
const TYPED = "ﬁve ｗide cafe\u0301s at noon";
/** Of `TYPED`, by Python's bcrypt. */
const BCRYPT = "$2b$05$Dr//zbsffd6QtRReMXatLu5IVoNJUrixT7lQQqqq3Q5urX1Hjp916";

function argon2(password, kind = "argon2id", { m = 64, t = 2, p = 2 } = {}) {
  const nonce = randomBytes(16);
  const hash = argon2Sync(kind, { message: password, nonce, memory: m, passes: t, parallelism: p, tagLength: 32 });
  return `$${kind}$v=19$m=${m},t=${t},p=${p}$${[nonce, hash].map((it) => it.toString("base64").replace(/=+$/, "")).join("$")}`;
}

function load(content, ...flags) {
  const path = join(folder(), "users");
  writeFileSync(path, Array.isArray(content) ? content.map((row) => JSON.stringify(row)).join("\n") : content);
  return run("import", path, ...flags);
}
const at = async (domain) =>
  (await api.all("users", { q: domain })).map(({ email, name, roles }) => [email, name, roles]);

test("bcrypt and Argon2 hashes are checked against the password as typed, and replaced at the first sign-in", async () => {
  const hashes = [
    BCRYPT,
    BCRYPT.replace("$2b$", "$2y$"),
    argon2(TYPED),
    argon2(TYPED, "argon2i"),
    argon2(TYPED, "argon2id", { m: 19_456, p: 1 }),
  ];
  const mails = server.mails.length;
  await load(
    hashes.map((password_hash, n) => ({ email: `h${n}@hash.example`, password_hash })),
    "--verified",
  );
  assert.equal(server.mails.length, mails);
  for (const n of hashes.keys()) {
    const signsIn = async (password) => isSignedIn(await byPassword(server, `h${n}@hash.example`, password));
    // Only a hash of ours takes the other spelling.
    const normal = TYPED.normalize("NFKC");
    assert.deepEqual(
      [await signsIn(normal), await signsIn(TYPED), await signsIn(normal)],
      [false, true, true],
      hashes[n],
    );
  }
});

test("without --verified a password alone opens nothing, even after the address's owner has signed in", async () => {
  const email = "claimed@example.com";
  await load([{ email, password_hash: argon2(PASSWORD) }]);
  await server.person(email);
  const agent = await byPassword(server, email);
  assert.deepEqual([agent.reply.json.step, await isSignedIn(agent)], ["mfa", false]);
  await agent.post("/auth/mfa", { action: "send" });
  await agent.post("/auth/mfa", { code: (await server.mailTo(email, "mfa")).code });
  assert.deepEqual([await isSignedIn(agent), await isSignedIn(await byPassword(server, email))], [true, true]);
});

test("--verified makes no admin: that address is proved by mail all the same", async () => {
  await load([{ email: "boss@example.com", password_hash: argon2(PASSWORD) }], "--verified");
  assert.equal((await byPassword(server, "boss@example.com")).reply.json.step, "mfa");
});

test("a provider's word for the address does not open an account that was moved in", async () => {
  await load([{ email: "moved@example.com", roles: ["editor"] }]);
  assert.equal(await isSignedIn(await throughProvider(server, "sub-9", "moved@example.com")), false);
});

test("a row never changes an account, a dry run writes nothing, and mail goes only to the new and when asked", async () => {
  const person = await member(server, "kept@keep.example");
  const rows = [{ email: "KEPT@keep.example", roles: "editor", password_hash: BCRYPT }, { email: "new@keep.example" }];
  assert.match((await load(rows, "--dry-run", "--mail")).stdout, /1 to add, 1 left as they are/);
  assert.equal((await at("keep.example")).length, 1);
  for (const added of [1, 0])
    assert.equal(JSON.parse((await load(rows, "--mail", "--verified", "--json")).stdout).account.added, added);
  assert.deepEqual(await at("keep.example"), [
    [person.email, null, []],
    ["new@keep.example", null, []],
  ]);
  assert.ok(await isSignedIn(await byPassword(server, person.email)));
  assert.deepEqual(
    server.mails.filter(({ kind }) => kind === "invite").map(({ to }) => to),
    ["new@keep.example"],
  );
  const event = await eventually(async () => (await api.all("events", { account: "new@keep.example" }))[0]);
  assert.deepEqual([event.detail, event.actorId], ["move_in", admin.id]);
});

test("the same file again brings back nobody who was deleted, unless --again says so", async () => {
  const person = await server.person("early@gone.example");
  const rows = [
    { email: "léa@gone.example", roles: "editor" },
    { email: person.email },
    { email: "stays@gone.example" },
  ];
  await load(rows);
  for (const { email } of rows.slice(0, 2)) await api("DELETE", `/users/${encodeURIComponent(email)}`);
  rows[0].email = "LE\u0301A@gone.example";
  for (const flags of [["--dry-run"], []]) {
    const { status, stdout, stderr } = await load(rows, ...flags);
    assert.match(stdout, /0 (to add|added), 3 left as they are/);
    assert.deepEqual([status, stderr.match(/^Line \d(?=.*deleted.*again)/gm)], [0, ["Line 1", "Line 2"]]);
  }
  assert.equal((await at("gone.example")).length, 1);
  assert.match((await load(rows, "--again")).stdout, /2 added, 1 left as they are/);
});

test("only an import may have a large body, however its address is written", async () => {
  const padding = " ".repeat(100_000);
  const page = `{"users":[],${padding}"check":true}`;
  const replies = await Promise.all([
    admin.post("/admin/import", `\ufeff${page}`),
    admin.post("/admin/import/?from=script", page),
    admin.post("/device/authorize?/admin/import", `client_id=cli&x=${padding}.`),
  ]);
  assert.deepEqual(
    replies.map(({ status }) => status),
    [200, 200, 413],
  );
});

test("a CSV is read as spreadsheets save it", async () => {
  const sheet = (domain, between) =>
    [
      ["E-Mail ", "NAME", "Notes", "Roles"],
      [` Zoe@${domain}`, '"Zoë ""Z"",\nSmith"', "x", '"Editor; team lead"'],
      ["", "", "", ""],
      [],
      [`al@${domain}`],
    ]
      .map((row) => row.join(between))
      .join("\r\n");
  const utf16 = (text) => Buffer.from(text, "utf16le");
  const ways = [
    (domain) => `\ufeff${sheet(domain, ",")}\r\n`,
    (domain) => `sep=;\r\n"Our users, by email;;;\r\n;;;\r\n${sheet(domain, ";")}`,
    (domain) => utf16(`\ufeff${sheet(domain, "\t")}`),
    (domain) => utf16(`\ufeff${sheet(domain, "\t")}`).swap16(),
    (domain) => utf16(`{Users} from a@example.com\r\nEmail\r\n${sheet(domain, "|")}`),
    (domain) => Buffer.from(sheet(domain, ";").replaceAll("\r\n", "\r"), "latin1"),
  ];
  await Promise.all(
    ways.map(async (save, n) => {
      const domain = `sheet${n}.example`;
      const { status, stderr } = await load(save(domain));
      assert.equal(status, 0, stderr);
      assert.match(stderr, /Not imported: "Notes"/);
      assert.deepEqual(await at(domain), [
        [`al@${domain}`, null, []],
        [`zoe@${domain}`, 'Zoë "Z", Smith', ["editor", "team lead"]],
      ]);
    }),
  );
});

test("every bad row is named by its line, and nothing is written", async () => {
  const rows = [
    ['fine@bad.example,"two\nlines",,'],
    ["not an address,,,", /email must be an address/],
    ["a@bad.example,,admin,", /only SIGN_IN.admins can/],
    ["b@bad.example,,owner,", /"owner", which is not in SIGN_IN.roles/],
    ["c@bad.example,,,hunter2", /must be a bcrypt hash/],
    [`d@bad.example,,,${BCRYPT.replace("$05$", "$15$")}`, /cost from 4 to 14/],
    [`e@bad.example,,,${BCRYPT.slice(0, -3)}`, /not a whole bcrypt hash/],
    [`f@bad.example,,,"${argon2("x").replace("m=64", "m=1048576")}"`, /costs too much/],
    [`g@bad.example,,,${argon2("x")}`, /more cells than the header/],
    ["h@bad.example,\x1b[2J,,", /name must be printable/],
    ["FINE@bad.example,,,", /is on line 3 too/],
    ['i@bad.example,"open,,\nj@bad.example,,,', /quote is not closed/],
  ];
  const { status, stderr } = await load(
    ["Users", "email,name,roles,password_hash", ...rows.map(([row]) => row)].join("\n"),
  );
  for (const [n, [, problem]] of [...rows.entries()].slice(1)) {
    assert.match(stderr.split("\n").find((line) => line.startsWith(`Line ${n + 4}:`)) ?? stderr, problem);
  }
  assert.match(stderr, /Bad rows: 11. Nothing was written/);
  assert.doesNotMatch(stderr, /hunter2/);
  assert.deepEqual([status, await at("bad.example")], [1, []]);
  const direct = await api("POST", "/import", { users: [{ email: "fine@bad.example" }, { email: 7 }] });
  assert.deepEqual([direct.json.error_description, await at("bad.example")], ["Line 2: email must be text.", []]);
});

test("a file that is no list of users says what it is", async () => {
  const files = [
    ["", /is empty/],
    ["a@example.com,Ann", /No line is a header/],
    ["email\n", /has no users/],
    ['[{"email":"a@example.com"}]', /JSON list/],
    ['{"email":"a@example.com"}\n{"email":', /Line 2: it is not a JSON object/],
    ["PK\x03\x04", /workbook/],
  ];
  for (const [content, problem] of files) assert.match((await load(content)).stderr, problem);
  assert.match((await run("import", "no-such-file")).stderr, /Could not read no-such-file/);
});
