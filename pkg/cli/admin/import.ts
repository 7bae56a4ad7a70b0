// `postern admin import`. The server checks the whole file first, and only then is any of it written.
import { AuthFlowError } from "../../client/error.ts";
import { UsageError } from "../arguments.ts";
import { warn } from "../terminal.ts";
import type { Invocation, Subcommands } from "./command.ts";
import { type Progress, progress, show } from "./output.ts";
import { rowsOf } from "./rows.ts";
import { type Source, withSource } from "./source.ts";
import { plain } from "./text.ts";

interface Result {
  line: number;
  type: string;
  name: string;
  outcome: "valid" | "invalid" | "added" | "kept" | "conflict";
  note?: string;
}

interface Reply {
  taken: number;
  results: Result[];
  whole?: true;
  warnings?: string[];
  next_cursor: string;
}

/** The server takes a megabyte, and adds 40 accounts at a time. */
const [MOST_BYTES, TO_CHECK, TO_WRITE] = [800_000, 500, 40];
const MOST_NAMED = 100;

const WITH_GRANTS =
  "Grants come back as they were at the export. Those that were revoked since work again, and a program that has " +
  "refreshed its token since has to sign in again.";

const unusable = (message: string): AuthFlowError => new AuthFlowError("invalid_request", message);

/** One import's requests. Its cursor lets it outlast the sign-in that began it. */
class Run {
  #cursor: string | undefined;
  readonly #invocation: Invocation;
  readonly shown: Progress = progress();

  constructor(invocation: Invocation) {
    this.#invocation = invocation;
  }

  /** Sends all of `items` in pages under `key`, and gives each reply. */
  async *send(key: string, items: AsyncIterable<unknown>, most: number, options: object): AsyncGenerator<Reply> {
    const sizeOf = (item: unknown): number => Buffer.byteLength(JSON.stringify(item)) + 1;
    let [page, bytes]: [unknown[], number] = [[], 0];
    const sendPage = async (): Promise<Reply> => {
      const body = { [key]: page, cursor: this.#cursor, ...options };
      const reply = await this.#invocation.api.send<Reply>("POST", "/import", body);
      [this.#cursor, page] = [reply.next_cursor, page.slice(reply.taken)];
      bytes = page.reduce((sum: number, item) => sum + sizeOf(item), 0);
      return reply;
    };
    for await (const item of items) {
      while (page.length >= most || (page.length > 0 && bytes + sizeOf(item) > MOST_BYTES)) yield await sendPage();
      page.push(item);
      bytes += sizeOf(item);
    }
    while (page.length > 0) yield await sendPage();
  }

  tell(text: string): void {
    this.shown.end();
    console.error(plain(text));
  }
}

async function* textsOf(source: Source): AsyncGenerator<string> {
  for await (const { text } of source.lines()) yield text;
}

/** It gives the number of lines. */
async function checkExport(run: Run, source: Source): Promise<number> {
  let [count, isWhole] = [0, false];
  for await (const reply of run.send("lines", textsOf(source), TO_CHECK, { dry_run: true })) {
    if (isWhole) throw unusable(`Line ${count + 1} comes after the export's last line.`);
    [count, isWhole] = [count + reply.taken, reply.whole === true];
    for (const warning of reply.warnings ?? []) warn(plain(warning));
    run.shown.show(`Checking: ${count} lines`);
  }
  if (!isWhole)
    throw unusable(`The export is cut off after line ${count}: its last line is missing. Nothing was written.`);
  return count;
}

/** It gives the number of rows. To find two rows of one mailbox it keeps each address, and nothing else. */
async function checkRows(run: Run, source: Source): Promise<number> {
  const seen = new Map<string, number>();
  let bad = 0;
  const complain = (line: number, problem: string): void => {
    if (++bad <= MOST_NAMED) run.tell(`Line ${line}: ${problem}.`);
  };
  const rows = rowsOf(source, { complain, note: (text) => run.tell(text) });
  for await (const { results } of run.send("users", rows, TO_CHECK, { check: true })) {
    for (const { line, name, note } of results) {
      if (note) complain(line, note);
      else if (seen.has(name)) complain(line, `${name} is on line ${seen.get(name)} too`);
      else seen.set(name, line);
    }
    run.shown.show(`Checking: ${seen.size} rows`);
  }
  if (bad > 0)
    throw unusable(
      `Bad rows: ${bad}${bad > MOST_NAMED ? `, of which ${MOST_NAMED} are named` : ""}. Nothing was written.`,
    );
  if (seen.size === 0) throw unusable("The file has no users in it.");
  return seen.size;
}

async function report(invocation: Invocation, run: Run, replies: AsyncIterable<Reply>, total: number): Promise<number> {
  const counts: Record<string, Record<string, number>> = {};
  const dry_run = invocation.flags["dry-run"] === true;
  let [done, hasConflicts] = [0, false];
  for await (const { taken, results } of replies) {
    for (const { line, type, name, outcome, note } of results) {
      counts[type] ??= { added: 0, kept: 0, conflict: 0 };
      counts[type][outcome] = (counts[type][outcome] ?? 0) + 1;
      hasConflicts ||= outcome === "conflict";
      if (note) run.tell(`Line ${line}, ${type} ${name}: ${outcome === "conflict" ? "left out, as " : ""}${note}.`);
    }
    done += taken;
    run.shown.show(`${dry_run ? "Comparing" : "Importing"}: ${done} of ${total}`);
  }
  run.shown.end();
  const rows = Object.entries(counts).map(([type, { added, kept, conflict }]) => [
    type.replace(/s?$/, "s"),
    `${added} ${dry_run ? "to add" : "added"}, ${kept} left as they are${conflict ? `, ${conflict} in conflict` : ""}`,
  ]);
  show(invocation, { dry_run, ...counts }, rows);
  if (dry_run) console.error("This was a dry run. Nothing was written.");
  return hasConflicts ? 1 : 0;
}

async function importFrom(invocation: Invocation, run: Run, source: Source): Promise<number> {
  const { "dry-run": dry_run, "with-grants": with_grants, verified, mail, again } = invocation.flags;
  if (source.kind !== "export") {
    if (with_grants) throw new UsageError("--with-grants is for an export, and this file is a list of users.");
    const total = await checkRows(run, source);
    const complain = (line: number): never => {
      throw unusable(`Line ${line} has changed since it was checked.`);
    };
    return report(
      invocation,
      run,
      run.send("users", rowsOf(source, { complain }), TO_WRITE, { dry_run, verified, mail, again }),
      total,
    );
  }
  if (verified || mail)
    throw new UsageError("--verified and --mail are for a list of users, and this file is an export.");
  if (again) throw new UsageError("--again is for a list of users, and this file is an export.");
  if (with_grants) warn(WITH_GRANTS);
  const total = await checkExport(run, source);
  return report(invocation, run, run.send("lines", textsOf(source), TO_WRITE, { dry_run, with_grants }), total);
}

export const IMPORT: Subcommands = {
  named: {},
  usual: {
    needs: ["FILE"],
    flags: ["dry-run", "with-grants", "verified", "mail", "again"],
    run(invocation) {
      const run = new Run(invocation);
      const importing = withSource(invocation.words[0] ?? "", (source) => importFrom(invocation, run, source));
      return importing.finally(() => run.shown.end());
    },
  },
};
