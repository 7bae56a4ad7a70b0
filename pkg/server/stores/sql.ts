// A pending store in PostgreSQL or SQLite, through the host's own driver.
import type { DatabasePort } from "../../../build/server/core.js";
import { core } from "../core.ts";
import { methodsOf, resultOf } from "./built-in.ts";
import { rereading } from "./reread.ts";
import type { PendingStore } from "./store.ts";
import { Waiters } from "./waiters.ts";

type Rows = readonly unknown[] | { rows: readonly unknown[] };

export interface SqlPendingStoreOptions {
  dialect: "postgres" | "sqlite";
  /** Runs one statement, with the dialect's placeholders, and gives its rows as objects. */
  query(statement: string, params: (string | number | null)[]): Rows | Promise<Rows>;
}

/** Drivers give a BIGINT as text, or as a bigint. */
const cellsOf = (row: unknown): unknown[] =>
  Object.entries(row as object).map(([name, cell]) =>
    name === "expires_at" || typeof cell === "bigint" ? Number(cell) : cell,
  );

/** It makes its three tables, named `postern_…`, on first use. */
export function createSqlPendingStore({ dialect, query }: SqlPendingStoreOptions): PendingStore {
  const isPostgres = /^(postgres(ql)?|pg)$/i.test(dialect);
  if (!isPostgres && !/^sqlite3?$/i.test(dialect)) throw new TypeError('dialect must be "postgres" or "sqlite".');
  if (typeof query !== "function") throw new TypeError("query must be a function of a statement and its parameters.");
  const database: DatabasePort = {
    async query(statement, params) {
      const result = await query(statement, params);
      const rows = Array.isArray(result) ? result : ((result as { rows?: unknown[] } | undefined)?.rows ?? []);
      return rows.map(cellsOf);
    },
  };
  const store = isPostgres ? core().Store.inPostgres(database) : core().Store.inSqlite(database);
  const waiters = new Waiters();
  const meanwhile = rereading(waiters, (first, last) => resultOf(store.decided(first, last)));
  return {
    ...waiters.holding(methodsOf(store), meanwhile),
    async sharedSecret(offer) {
      console.warn(
        "Postern has no secret option, so it keeps one in the database, beside the hashes that it guards. Set one.",
      );
      return resultOf(store.sharedSecret(offer));
    },
  };
}
