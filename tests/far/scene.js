// A server with a client for each setting of `far_approval`, and a device that is approved from another address.
import { SETTINGS } from "../harness/server.js";

const [cli, , , api] = SETTINGS.CLIENTS;

export const clients = (changes = {}) => ({
  CLIENTS: [
    { ...cli, scopes: [...cli.scopes, "pair"], far_approval: "confirm", ...changes },
    { ...cli, id: "open" },
    { ...cli, id: "strict", far_approval: "deny" },
    api,
  ],
});

/** The `n`th of the six digits that are not these. */
export const otherThan = (digits, n = 0) => String((Number(digits) + 1 + n) % 1_000_000).padStart(6, "0");

/** What a poll came to, in a word. */
export const outcome = ({ status, error, json }) =>
  status === 200 ? "token" : json.confirmation_required ? "asks" : error;

/** `device` starts a request and `person` approves it. */
export async function approved(device, person, { client_id = "cli", ...params } = {}) {
  const started = await device.start({ client_id, can_confirm: "true", ...params });
  const reply = await person.approve(started);
  const poll = (confirmation_code) => device.poll(started, { client_id, confirmation_code });
  return { started, reply, digits: reply.json.confirmation_code, poll };
}

/** How an approval was taken, in a word. */
export const distance = ({ reply, digits }) => reply.error ?? (digits ? "far" : "near");
