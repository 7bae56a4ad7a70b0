// Runs the measures, and prints medians and spreads as a table or, with --json, as JSON.
import { cpus } from "node:os";
import { parseArgs } from "node:util";
import { approval, waiting } from "./measures/approval.js";
import { compare } from "./measures/compare.js";
import { cost } from "./measures/cost.js";
import { cpu } from "./measures/cpu.js";
import { far } from "./measures/far.js";
import { first } from "./measures/first.js";
import { footprint } from "./measures/footprint.js";
import { grants } from "./measures/grants.js";
import { passkeys } from "./measures/passkeys.js";
import { rates, scale } from "./measures/rates.js";
import { users } from "./measures/users.js";
import { median, stopAll } from "./processes.js";

const MEASURES = {
  rates,
  scale,
  grants,
  approval,
  waiting,
  far,
  cost,
  cpu,
  first,
  passkeys,
  footprint,
  users,
  compare,
};
const { values } = parseArgs({
  options: {
    json: { type: "boolean" },
    only: { type: "string", default: Object.keys(MEASURES).join() },
    contenders: { type: "string" },
    against: { type: "string" },
    rounds: { type: "string", default: "5" },
    seconds: { type: "string", default: "3" },
  },
});
const plan = {
  rounds: Number(values.rounds),
  seconds: Number(values.seconds),
  contenders: values.contenders?.split(","),
  against: values.against?.split(","),
};
const rows = new Map();

/** @type {(measure: string, contender: string, value: number) => void} */
function record(measure, contender, value) {
  const key = `${measure} ${contender}`;
  rows.set(key, { measure, contender, samples: [...(rows.get(key)?.samples ?? []), Number(value.toPrecision(4))] });
}

for (const name of values.only.split(",")) {
  if (!Object.hasOwn(MEASURES, name)) throw new Error(`--only takes some of ${Object.keys(MEASURES)}.`);
  console.error(`Measuring ${name}`);
  await MEASURES[name](plan, record).finally(stopAll);
}

const results = [...Map.groupBy(rows.values(), (row) => row.measure).values()].flat().map((row) => ({
  ...row,
  median: median(row.samples),
  min: Math.min(...row.samples),
  max: Math.max(...row.samples),
}));
if (values.json) {
  console.log(JSON.stringify({ cores: cpus().length, node: process.version, ...plan, results }, null, 2));
} else {
  console.table(results.map(({ samples, ...row }) => row));
  console.log(
    "Postern and the floor run on workerd and sync each write to disk. better-auth runs on Node with a SQLite",
  );
  console.log(
    "file in WAL mode. oidc-provider runs on Node and keeps nothing. workers-oauth-provider uses KV, which is",
  );
  console.log("not atomic. docs/performance.md has the rest of the method.");
}
