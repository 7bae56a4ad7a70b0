// The watched Worker, with one more route: all that Cloudflare would bill by the piece, since it was last asked.
import watched, * as objects from "./watched.js";

const zero = () => ({ requests: 0, objectRequests: 0, alarms: 0, rows: 0 });
let bill = zero();
let isPatched = false;

/** A statement has written its rows by the time that it gives its first. Setting an alarm counts as one. */
function patch(storage) {
  const [sql, rest] = [storage.sql, storage].map(Object.getPrototypeOf);
  const [{ exec }, { setAlarm }] = [sql, rest];
  sql.exec = function (...args) {
    const cursor = exec.apply(this, args);
    bill.rows += cursor.rowsWritten;
    return cursor;
  };
  rest.setAlarm = function (...args) {
    bill.rows += 1;
    return setAlarm.apply(this, args);
  };
  isPatched = true;
}

const billed = (Base) =>
  class extends Base {
    constructor(ctx, env) {
      super(ctx, env);
      if (!isPatched) patch(ctx.storage);
    }

    fetch(request) {
      bill.objectRequests += 1;
      return super.fetch(request);
    }

    webSocketClose(...args) {
      bill.objectRequests += 1;
      return super.webSocketClose(...args);
    }

    alarm() {
      bill.alarms += 1;
      return super.alarm();
    }
  };

export const Pending = billed(objects.Pending);
export const Account = billed(objects.Account);
export const Directory = billed(objects.Directory);
export const Limits = billed(objects.Limits);
export const Keys = billed(objects.Keys);

export default {
  fetch(request, env) {
    if (!request.url.endsWith("/bill")) {
      bill.requests += 1;
      return watched.fetch(request, env);
    }
    const reply = Response.json(bill);
    bill = zero();
    return reply;
  },
};
