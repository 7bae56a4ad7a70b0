// Our client and command, on a device whose person approves from another address.
import assert from "node:assert/strict";
import { hostname } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { createDeviceFlow } from "../../dist/client/index.js";
import { folder, launch, root, sleep } from "../harness/scratch.js";
import { startServer } from "../harness/server.js";
import { clients, otherThan } from "./scene.js";

const server = await startServer({ ...clients(), LIFETIMES: { poll_interval: 30 } });
const person = await server.person();
const NODE_20 = join(root, "tests/node_modules/node20/bin/node");
const LOGIN = ["dist/cli/main.js", "login", "--issuer", server.issuer, "--client-id", "cli"];
const CODE = /[A-Z]{4}-[A-Z]{4}/;

/** `answer` is given the digits that the person was shown. They approve while a poll is held. */
function signIn(answer, options) {
  const shown = Promise.withResolvers();
  return createDeviceFlow({
    ...{ issuer: server.issuer, clientId: "cli", ...options },
    onCodeIssued: (prompt) => shown.resolve(sleep(700).then(() => person.approve(prompt))),
    onConfirmation: async (asked) => answer((await shown.promise).json.confirmation_code, asked),
  }).run();
}

/** Runs Node in a terminal, as SSH would. */
const inTerminal = (...args) =>
  launch("script", ["-qec", [NODE_20, ...args].join(" "), "/dev/null"], {
    env: { TERM: "xterm", XDG_CONFIG_HOME: folder(), SSH_CONNECTION: "192.0.2.1 50000 192.0.2.2 22" },
  });

async function approve(running) {
  const [user_code] = await running.prints(CODE);
  const digits = (await person.approve({ user_code })).json.confirmation_code;
  await running.prints(/Type the six digits/);
  return digits;
}

test("the held poll wakes, wrong digits are asked for again, and no interval is waited out", async () => {
  const [asked, began] = [[], Date.now()];
  const token = await signIn((digits, { wasWrong }) =>
    asked.push(wasWrong) < 3 ? otherThan(digits) : [...digits].join(" "),
  );
  assert.deepEqual([asked, token.token_type], [[false, true, true], "Bearer"]);
  assert.ok(Date.now() - began < 20_000);
});

test("three wrong answers, a throw, no answer and an abort each end the sign-in with their own error", async () => {
  const [own, interruption] = [new Error("closed"), new AbortController()];
  await assert.rejects(
    signIn((digits) => otherThan(digits)),
    { code: "access_denied", message: /wrong three times/ },
  );
  await assert.rejects(
    signIn(() => Promise.reject(own)),
    (error) => error === own,
  );
  await assert.rejects(
    signIn(() => null),
    { code: "aborted" },
  );
  await assert.rejects(signIn(Number), { code: "invalid_config", message: /must return text/ });
  const never = () => new Promise(() => interruption.abort());
  await assert.rejects(signIn(never, { signal: interruption.signal }), { code: "aborted" });
});

test("over SSH the command is: open the link, approve, type six digits", async () => {
  const login = inTerminal(...LOGIN);
  const digits = await approve(login);
  login.child.stdin.write(`\n${otherThan(digits)}\n`);
  await login.prints(/That is not the code/);
  login.child.stdin.write(`${digits.slice(0, 3)} ${digits.slice(3)}\n`);
  const { status, stdout } = await login.ended;
  assert.deepEqual([status, stdout.includes(`Signed in as ${person.email}`)], [0, true]);
  assert.doesNotMatch(stdout.slice(stdout.indexOf("Type the six")), /Waiting/);
  assert.ok((await person.get("/auth/sessions")).json.sessions.some((it) => it.device_name === hostname()));
});

test("Ctrl-C and Ctrl-D at the question end the command", async () => {
  for (const [key, status, said] of [
    ["\x03", 130, /Cancelled/],
    ["\x04", 1, /No confirmation code/],
  ]) {
    const login = inTerminal(...LOGIN);
    await approve(login);
    login.child.stdin.write(key);
    const ended = await login.ended;
    assert.deepEqual([ended.status, said.test(ended.stdout)], [status, true]);
  }
});

test("a program with no onConfirmation asks at its terminal, and ends by itself", async () => {
  const options = JSON.stringify({ issuer: server.issuer, clientId: "cli" });
  const program = inTerminal("-e", `'require("./dist/client/index.cjs").createDeviceFlow(${options}).run()'`);
  program.child.stdin.write(`${await approve(program)}\n`);
  assert.equal((await program.ended).status, 0);
});

test("with no terminal the command does not offer to ask, so the person is told before approving", async () => {
  const login = launch(NODE_20, LOGIN, { env: { XDG_CONFIG_HOME: folder() } });
  const [user_code] = await login.prints(CODE);
  assert.equal((await person.get(`/device?user_code=${user_code}`)).status, 403);
});
