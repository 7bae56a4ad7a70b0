// Another system's users, from CSV or JSON Lines. What a row may hold is the server's to say.
import { pipeline, Readable } from "node:stream";
import { CsvError, type Info, parse } from "csv-parse";
import { parse as parseAll } from "csv-parse/sync";
import { type Source, unreadable } from "./source.ts";

type Field = "email" | "name" | "roles" | "password_hash";
export type Row = { line: number } & Partial<Record<Field, unknown>>;

export interface Listener {
  /** It is told of each line that is no row. */
  complain(line: number, problem: string): void;
  note?(text: string): void;
}

const FIELDS = new Map<string, Field>([
  ["email", "email"],
  ["emailaddress", "email"],
  ["name", "name"],
  ["roles", "roles"],
  ["role", "roles"],
  ["passwordhash", "password_hash"],
]);

const SEPARATORS = [",", ";", "\t", "|"];

/** A title and a few notes may stand above the header. */
const LAST_LINE_OF_HEADER = 50;

const fieldOf = (heading: string): Field | undefined =>
  FIELDS.get(
    heading
      .normalize("NFKC")
      .toLowerCase()
      .replace(/[^\p{L}\p{N}]/gu, ""),
  );

const unused = (names: Iterable<string>): string =>
  `Not imported: ${[...names].map((it) => JSON.stringify(it)).join(", ")}.`;

async function* jsonRows(source: Source, { complain, note }: Listener): AsyncGenerator<Row> {
  const others = new Set<string>();
  for await (const { number, text } of source.lines()) {
    const entries = entriesIn(text);
    if (!entries) {
      complain(number, "it is not a JSON object");
      continue;
    }
    const row: Row = { line: number };
    for (const [key, value] of entries) {
      const field = fieldOf(key);
      if (field) row[field] = value;
      else if (others.size < 20) others.add(key);
    }
    yield row;
  }
  if (others.size > 0) note?.(unused(others));
}

function entriesIn(text: string): [string, unknown][] | undefined {
  try {
    // Half of a surrogate pair would make a whole page unreadable.
    const value: unknown = JSON.parse(text.trim(), (_, it) =>
      typeof it === "string" ? Buffer.from(it).toString() : it,
    );
    return value?.constructor === Object ? Object.entries(value as object) : undefined;
  } catch {
    return undefined;
  }
}

interface Header {
  line: number;
  delimiter: string;
  headings: string[];
}

function headerIn(line: number, text: string): Header | undefined {
  const readings = SEPARATORS.flatMap((delimiter): Header[] => {
    try {
      return [{ line, delimiter, headings: parseAll(text, { delimiter, trim: true })[0] ?? [] }];
    } catch {
      return [];
    }
  });
  const withEmail = readings.filter(({ headings }) => headings.some((heading) => fieldOf(heading) === "email"));
  return withEmail.sort((one, other) => other.headings.length - one.headings.length)[0];
}

/** A title may have the word "email" in it too, so the header is the last such line above the first address. */
async function findHeader(source: Source): Promise<Header> {
  let header: Header | undefined;
  for await (const { number, text } of source.lines()) {
    if ((header && text.includes("@")) || number > LAST_LINE_OF_HEADER) break;
    header = headerIn(number, text) ?? header;
  }
  if (header) return header;
  throw unreadable("No line is a header with a column named email. The others may be name, roles and password_hash.");
}

async function* csvRows(source: Source, { complain, note }: Listener): AsyncGenerator<Row> {
  const { line: top, delimiter, headings } = await findHeader(source);
  const fields = headings.map(fieldOf);
  const twice = fields.find((field, n) => field && fields.indexOf(field) < n);
  if (twice) throw unreadable(`Line ${top}: two columns are named ${twice}.`);
  const others = headings.filter((heading, n) => heading && !fields[n]);
  if (others.length > 0) note?.(unused(others));

  async function* body(): AsyncGenerator<string> {
    for await (const { number, text } of source.lines(true)) if (number > top) yield `${text}\n`;
  }
  const parser = parse({ delimiter, info: true, trim: true, relax_column_count: true, record_delimiter: "\n" });
  // A failure of either reaches the loop below.
  const records: AsyncIterable<{ record: string[]; info: Info }> = pipeline(Readable.from(body()), parser, () => {});
  let line = top + 1;
  try {
    for await (const { record, info } of records) {
      const cells = fields.flatMap((field, n) => (field ? [[field, record[n]]] : []));
      if (record.slice(headings.length).some(Boolean)) {
        complain(
          line,
          `it has more cells than the header. A cell with ${JSON.stringify(delimiter)} in it needs quotes`,
        );
      } else if (record.some(Boolean)) yield { line, ...Object.fromEntries(cells) };
      line = top + info.lines + 1;
    }
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    // The library's message quotes the cell, which may be a hash.
    const at = error.code === "CSV_QUOTE_NOT_CLOSED" ? line : top + Number(error.lines);
    complain(at, "a quote is not closed, or is inside a cell that has none around it. The rest was not read");
  }
}

export function rowsOf(source: Source, listener: Listener): AsyncGenerator<Row> {
  return source.kind === "json" ? jsonRows(source, listener) : csvRows(source, listener);
}
