// Wraps the built Worker, from outside, to count its requests, hops and billed rows and to make its objects fail.
import { seen } from "./memory.js";
import { classesBy, entryWith } from "./wrapping.js";

const zero = () => ({ requests: 0, hops: 0, rows: 0 });
let counts = zero();
/** What follow-ups and alarms have cost so far. They come at no fixed time, so they are counted apart. */
const apart = { settles: 0, rows: 0, alarms: 0 };
/** So is the keeping of the audit log and of the list of users, which no person's reply waits for. */
const kept = { hops: 0, rows: 0 };
const KEEPS = /^\{"(append_events|put_listings|note_holders)"/;
/** The storage of the objects that do that. */
const keepers = new WeakSet();
let fault = {};
const cursors = [];
let rowsRead = 0;
const sizes = new Map();
const PATCHED = Symbol();

function patch(storage) {
  const [sql, rest] = [Object.getPrototypeOf(storage.sql), Object.getPrototypeOf(storage)];
  if (sql[PATCHED]) return;
  const [{ exec }, { setAlarm }] = [sql, rest];
  sql[PATCHED] = exec;
  sql.exec = function (...args) {
    const cursor = exec.apply(this, args);
    if (keepers.has(this)) kept.rows += cursor.rowsWritten;
    else if (args[0].includes("postern_follow_ups")) apart.rows += cursor.rowsWritten;
    else cursors.push(cursor);
    return cursor;
  };
  rest.setAlarm = function (...args) {
    if (!keepers.has(this)) apart.alarms += 1;
    return setAlarm.apply(this, args);
  };
}

const messageOf = (hop) => hop.headers.get("postern-secret") ?? hop.text();

const probed = (Base) =>
  class extends Base {
    constructor(ctx, env) {
      super(ctx, env);
      patch(ctx.storage);
    }

    /** Each cursor is counted once, by whichever call ends next. */
    async #measured(work) {
      const result = await work();
      const ended = cursors.splice(0);
      for (const cursor of ended) counts.rows += cursor.rowsWritten;
      rowsRead = ended.reduce((sum, cursor) => sum + cursor.rowsRead, 0);
      sizes.set(String(this.ctx.id), this.ctx.storage.sql.databaseSize);
      return result;
    }

    async fetch(request) {
      const call = await messageOf(request.clone());
      if (call.startsWith('{"settle"')) apart.settles += 1;
      else if (KEEPS.test(call)) {
        kept.hops += 1;
        keepers.add(this.ctx.storage).add(this.ctx.storage.sql);
      } else counts.hops += 1;
      const isHit = fault.call && call.includes(`"${fault.call}"`);
      if (isHit && !fault.after) throw new Error("The object is down.");
      const reply = await this.#measured(() => super.fetch(request));
      if (isHit) throw new Error("The reply was lost.");
      return reply;
    }

    alarm() {
      return this.#measured(() => super.alarm());
    }

    /** How many rows an alarm reads. */
    async ring() {
      await this.alarm();
      return rowsRead;
    }

    async sweep() {
      const count = () => this.sql("SELECT id FROM postern_pending").length;
      const before = count();
      await this.alarm();
      return before - count();
    }

    sql(statement) {
      const { sql } = this.ctx.storage;
      return sql[PATCHED].call(sql, statement).toArray();
    }

    /** Takes up places for listeners. */
    crowd(count) {
      this.crowded = Array.from({ length: count }, () => {
        const [theirs, ours] = Object.values(new WebSocketPair());
        this.ctx.acceptWebSocket(ours, ["crowd"]);
        return theirs;
      });
      return count;
    }

    sockets(drop) {
      const all = this.ctx.getWebSockets();
      if (drop) for (const socket of all) socket.close(1011);
      return all.length;
    }
  };

export const { Pending, Account, Directory, Limits, Keys } = classesBy(probed);

async function answer(command, query, env) {
  const object = () => env[`${query.class ?? "PENDING"}_OBJECTS`].getByName(query.name ?? "0");
  if (command === "sql") return object().sql(query.statement);
  if (command === "call")
    return JSON.parse(await messageOf(await object().fetch("http://object/", { method: "POST", body: query.call })));
  if (command === "memory") return seen.memory.buffer.byteLength;
  if (command === "apart") return apart;
  if (command === "kept") return kept;
  if (command === "read") return rowsRead;
  if (command === "id") return String(object().id);
  if (command === "alarm") return object().ring();
  if (command === "sweep") return object().sweep();
  if (command === "sockets") return object().sockets(query.drop);
  if (command === "crowd") return object().crowd(Number(query.count));
  if (command === "sizes") return Object.fromEntries(sizes);
  if (command === "fault") fault = query;
  const taken = counts;
  counts = zero();
  return taken;
}

export default entryWith(answer, () => {
  counts.requests += 1;
});
