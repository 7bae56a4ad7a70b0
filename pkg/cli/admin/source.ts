// The file that is imported, as lines of text, whichever program saved it.
import { createReadStream, createWriteStream } from "node:fs";
import { mkdtemp, rm, stat } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { AuthFlowError, messageOf } from "../../client/error.ts";
import { warn } from "../terminal.ts";

export interface Line {
  number: number;
  text: string;
}

export interface Source {
  kind: "export" | "json" | "csv";
  /** Each call reads the file anew. Blank lines are left out unless they are asked for. */
  lines(withBlanks?: boolean): AsyncGenerator<Line>;
}

const LONGEST_LINE = 700_000;

export const unreadable = (message: string): AuthFlowError => new AuthFlowError("invalid_request", message);

async function isUtf8(path: string): Promise<boolean> {
  const decoder = new TextDecoder("utf-8", { fatal: true });
  for await (const chunk of createReadStream(path)) {
    try {
      decoder.decode(chunk, { stream: true });
    } catch {
      return false;
    }
  }
  return true;
}

async function encodingOf(path: string): Promise<string> {
  const [start = Buffer.alloc(0)]: Buffer[] = await createReadStream(path, { end: 3 }).toArray();
  const hex = start.toString("hex");
  if (/^(504b0304|d0cf11e0)/.test(hex)) throw unreadable("That is a workbook or an archive. Save it as CSV.");
  if (hex.startsWith("1f8b")) throw unreadable("That file is compressed. Unpack it first.");
  if (hex.startsWith("feff") || start[0] === 0) return "utf-16be";
  if (hex.startsWith("fffe") || start[1] === 0) return "utf-16le";
  if (await isUtf8(path)) return "utf-8";
  warn("The file is not UTF-8, and is read as Windows-1252.");
  return "windows-1252";
}

async function* linesOf(path: string, encoding: string): AsyncGenerator<Line> {
  const decoder = new TextDecoder(encoding);
  let [number, rest] = [0, ""];
  for await (const chunk of createReadStream(path)) {
    // A carriage return at the end may be half of a pair.
    const texts = (rest + decoder.decode(chunk, { stream: true })).split(/\r\n|\r(?!$)|\n/);
    rest = texts.pop() ?? "";
    for (const text of texts) yield { number: ++number, text };
    if (rest.length > LONGEST_LINE) throw unreadable(`Line ${number + 1} is too long.`);
  }
  yield { number: number + 1, text: (rest + decoder.decode()).replace(/\r$/, "") };
}

async function open(path: string): Promise<Source> {
  const encoding = await encodingOf(path);
  async function* lines(withBlanks = false): AsyncGenerator<Line> {
    for await (const line of linesOf(path, encoding)) if (withBlanks || line.text.trim()) yield line;
  }
  for await (const { text } of lines()) {
    if (/^\s*\[\s*(\{|$)/.test(text))
      throw unreadable("That is a JSON list. Write one user on each line, as `jq -c '.[]'` does.");
    // An export that has lost its first line must not pass for a list of users.
    const isExport = /"postern_export"|"(mac|sealed)"\s*:/.test(text);
    return { kind: isExport ? "export" : /^\s*\{\s*["}]/.test(text) ? "json" : "csv", lines };
  }
  throw unreadable("The file is empty.");
}

/** It is read twice, so a pipe, or `-` for stdin, is first copied to a private folder. */
export async function withSource<T>(path: string, use: (source: Source) => Promise<T>): Promise<T> {
  const cannot = (error: unknown): never => {
    throw error instanceof AuthFlowError ? error : unreadable(`Could not read ${path}: ${messageOf(error)}`);
  };
  if (path !== "-" && (await stat(path).catch(cannot)).isFile()) return use(await open(path).catch(cannot));
  const folder = await mkdtemp(join(tmpdir(), "postern-import-"));
  try {
    const copy = join(folder, "file");
    await pipeline(path === "-" ? process.stdin : createReadStream(path), createWriteStream(copy)).catch(cannot);
    return await use(await open(copy));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
