// A host's own store, written against 0.1.0, with only the methods that were required then. Never add one to it.
export function releasedStore() {
  const [rows, hits] = [new Map(), new Map()];
  const isLive = ({ handle }) => Date.now() < handle.expires_at;
  const live = ({ id }) => [rows.get(id)].find((row) => row && isLive(row.record));
  const copy = (row) => (row ? JSON.parse(JSON.stringify(row.record)) : null);
  const byCode = (code) => [...rows.values()].find(({ record }) => record.user_code === code && isLive(record));

  async function decide(handle, subject, changes) {
    const record = live(handle)?.record;
    if (!record) return isLive({ handle }) ? "not_found" : "expired";
    if (record.state !== "pending") return "already_decided";
    if (record.viewer !== null && record.viewer !== subject) return "other_viewer";
    Object.assign(record, changes);
    return "done";
  }

  return {
    async put({ handle, client_id, user_code, asked, viewer, state }) {
      if (user_code !== null && byCode(user_code)) return "user_code_taken";
      // As a table would, it has a column for each field that a record had then.
      rows.set(handle.id, { record: { handle, client_id, user_code, asked, viewer, state }, nextPoll: 0 });
      return "stored";
    },
    get: async (handle) => copy(live(handle)),
    lookup: async (code) => copy(byCode(code)),
    view: (handle, subject, viewing) => decide(handle, subject, { viewer: viewing ? subject : null }),
    approve: (handle, consent) => decide(handle, consent.subject, { state: { approved: consent } }),
    deny: (handle, subject) => decide(handle, subject, { state: "denied" }),
    async poll({ handle, client_id, spacing }) {
      const row = live(handle);
      if (!row || row.record.state.consumed) return "gone";
      if (row.record.client_id !== client_id) return "other_client";
      if (row.record.state !== "pending") return row.record.state === "denied" ? "denied" : { approved: copy(row) };
      if (Date.now() < row.nextPoll) return "too_soon";
      row.nextPoll = Date.now() + spacing;
      return "waiting";
    },
    async consume(handle, claim) {
      const row = live(handle);
      if (!row?.record.state.approved) return false;
      [row.record.state, row.claim] = [{ consumed: row.record.state.approved }, claim];
      return true;
    },
    async release(handle, claim) {
      const row = live(handle);
      if (row?.record.state.consumed && row.claim === claim) row.record.state = { approved: row.record.state.consumed };
    },
    async hit({ key, most, window, counts }) {
      const recent = (hits.get(key) ?? []).filter((at) => at + window > Date.now());
      if (recent.length >= most) return recent[0] + window - Date.now();
      if (counts) hits.set(key, [...recent, Date.now()]);
      return null;
    },
    deleteExpired: async () => [...rows].filter(([id, { record }]) => !isLive(record) && rows.delete(id)).length,
  };
}
