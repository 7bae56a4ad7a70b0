import assert from "node:assert/strict";
import { test } from "node:test";
import { launch, output } from "../harness/scratch.js";
import { startServer } from "../harness/server.js";

test("the oauth2 crate completes both flows and refreshes", async () => {
  // Asked for as part of the workspace, its dependencies have the features that the Rust tests compiled them with.
  const program = ["--workspace", "--exclude", "postern-simulation", "--bin", "postern-interop"];
  const built = await output("cargo", ["build", "--locked", "--message-format=json-render-diagnostics", ...program]);
  const { executable } = built
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line))
    .find((it) => it.executable);
  const server = await startServer({ LIFETIMES: { poll_interval: 1 } });
  const [person, client] = [await server.person(), launch(executable, [server.issuer])];
  client.child.stdin.write(`${await person.consent((await client.prints(/open (\S+)\n/))[1])}\n`);
  await person.approve({ user_code: (await client.prints(/enter (\S+)\n/))[1] });
  const { status, stdout, stderr } = await client.ended;
  assert.equal(status, 0, stderr);
  assert.deepEqual(stdout.match(/granted .*/g), Array(3).fill('granted Some([Scope("read")])'));
});
