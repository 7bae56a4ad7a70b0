// What `postern admin` prints, and asks.
import { createInterface } from "node:readline/promises";
import { AuthFlowError, messageOf } from "../../client/error.ts";
import type { Api } from "./api.ts";
import type { Invocation } from "./command.ts";
import { plain } from "./text.ts";

const LONGEST_PAGE = 500;

/** It waits for a slow reader, and fails on a full disk. */
export function write(text: string): Promise<void> {
  return new Promise((resolve, reject) => {
    const fail = (error: unknown): void =>
      reject(new AuthFlowError("store_error", `Could not write: ${messageOf(error)}`));
    try {
      process.stdout.write(text, (error) => (error ? fail(error) : resolve()));
    } catch (error) {
      fail(error);
    }
  });
}

/** In columns for a person, and with tabs between for a program. */
export function table(rows: string[][]): string {
  const cells = rows.map((row) => row.map(plain));
  if (!process.stdout.isTTY) return cells.map((row) => `${row.join("\t")}\n`).join("");
  const width = (n: number): number => Math.max(...cells.map((row) => row[n]?.length ?? 0));
  const widths = (cells[0] ?? []).map((_, n) => width(n));
  const line = (row: string[]): string => row.map((cell, n) => cell.padEnd(widths[n] ?? 0)).join("  ");
  return cells.map((row) => `${line(row).trimEnd()}\n`).join("");
}

/** Prints a reply: as JSON if that was asked for, and otherwise as `rows`. */
export function show({ flags }: Invocation, reply: unknown, rows: string[][]): undefined {
  process.stdout.write(flags.json ? `${plain(JSON.stringify(reply))}\n` : table(rows));
}

export interface Listing<Item> {
  /** The key of the reply that has the items, which is also its route. */
  name: string;
  query?: Parameters<Api["get"]>[1];
  limit: number;
  row(item: Item): string[];
}

/** Prints each page as it comes, so that a long list takes no memory. */
export async function showAll<Item>({ api, flags }: Invocation, list: Listing<Item>): Promise<undefined> {
  let count = 0;
  const query = (): Listing<Item>["query"] & object => ({
    ...list.query,
    limit: String(Math.min(list.limit - count, LONGEST_PAGE)),
  });
  const opening = `{"${list.name}":[`;
  for await (const page of api.pages<Record<string, Item[]>>(`/${list.name}`, query)) {
    if (page.catching_up) console.error("Adding older accounts to the list. This is needed once.");
    const items = (page[list.name] ?? []).slice(0, list.limit - count);
    const json = items.map((item, n) => `${count + n > 0 ? "," : opening}${plain(JSON.stringify(item))}`);
    // `| head` is no failure.
    const isRead = await write(flags.json ? json.join("") : table(items.map(list.row))).then(
      () => true,
      () => false,
    );
    count += items.length;
    if (!isRead || count >= list.limit) break;
  }
  if (flags.json) process.stdout.write(`${count > 0 ? "" : opening}]}\n`);
  else if (count === 0) console.error(`There are no such ${list.name}.`);
}

export const minute = (millis: number): string => new Date(millis).toISOString().replace(/:\d\d\.\d+Z$/, "Z");

export interface Progress {
  show(text: string): void;
  end(): void;
}

/** One line that is rewritten in a terminal. A log gets one every two seconds. */
export function progress(): Progress {
  const isLive = process.stderr.isTTY && process.env.TERM !== "dumb";
  let shownAt = 0;
  return {
    show(text) {
      if (isLive) process.stderr.write(`${text.padEnd(60)}\r`);
      else if (Date.now() >= shownAt + 2000) {
        shownAt = Date.now();
        console.error(text);
      }
    },
    end() {
      if (isLive) process.stderr.write(`${" ".repeat(60)}\r`);
    },
  };
}

/** With no terminal there is nobody to ask. */
export async function confirmDeleting({ flags, signal }: Invocation, what: string): Promise<void> {
  if (flags.yes || !(process.stdin.isTTY && process.stderr.isTTY)) return;
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  terminal.on("SIGINT", () => process.kill(process.pid, "SIGINT"));
  const asking = terminal.question(`Delete ${plain(what)}? This cannot be undone. [y/N] `, { signal });
  const answer = await asking.finally(() => terminal.close());
  if (!/^\s*y(es)?\s*$/i.test(answer)) throw new AuthFlowError("aborted", "Nothing was deleted.");
}
