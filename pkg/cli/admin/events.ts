// `postern admin events` and `postern admin overview`.
import { limitOf } from "./arguments.ts";
import type { Subcommands } from "./command.ts";
import { minute, show, showAll } from "./output.ts";

interface Event {
  at: number;
  type: string;
  detail: string | null;
  accountId: string | null;
  clientId: string | null;
  actorId: string | null;
  address: string | null;
}

interface Overview {
  attention: { part: string; problem: string }[];
  days: { day: string; sign_ins: number; failures: number }[];
}

function row({ at, type, detail, accountId, clientId, actorId, address }: Event): string[] {
  const parts = [accountId, clientId, actorId && `by ${actorId}`, address].map((part) => part ?? "-");
  return [minute(at), detail ? `${type}:${detail}` : type, ...parts];
}

export const EVENTS: Subcommands = {
  named: {},
  usual: {
    flags: ["account", "client", "type", "since", "until", "limit"],
    run(invocation) {
      const { account, client, type, since, until } = invocation.flags;
      const query = { account, client, type, since, until };
      return showAll(invocation, { name: "events", query, limit: limitOf(invocation.flags, 100), row });
    },
  },
};

export const OVERVIEW: Subcommands = {
  named: {},
  usual: {
    /** It ends with 1 if anything needs attention, so that a scheduled job can watch. */
    async run(invocation) {
      const overview = await invocation.api.get<Overview>("");
      show(invocation, overview, [
        ...overview.days.slice(-7).map((it) => [it.day, `sign-ins: ${it.sign_ins}, failures: ${it.failures}`]),
        ...overview.attention.map(({ part, problem }) => [part, problem]),
      ]);
      return overview.attention.length > 0 ? 1 : 0;
    },
  },
};
