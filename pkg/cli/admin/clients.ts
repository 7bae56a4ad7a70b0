// `postern admin clients`.
import { UsageError } from "../arguments.ts";
import { routeOf } from "./api.ts";
import { type Flags, limitOf } from "./arguments.ts";
import type { Command, Invocation, Subcommands } from "./command.ts";
import { confirmDeleting, show, showAll } from "./output.ts";

interface Client {
  id: string;
  name?: string;
  source: string;
  confidential: boolean;
  disabled: boolean;
  problem?: string;
  client_secret?: string;
}

function row({ id, source, confidential, disabled, problem, name }: Client): string[] {
  const state = disabled ? "disabled" : problem ? "not served" : "active";
  return [id, source, confidential ? "secret" : "no secret", state, name ?? ""];
}

function showClient(invocation: Invocation, client: Client): undefined {
  const text = (value: unknown): string => (typeof value === "string" ? value : JSON.stringify(value));
  show(
    invocation,
    client,
    Object.entries(client).map(([key, value]) => [key, text(value)]),
  );
  if (client.client_secret) console.error("Copy the secret now. It cannot be shown again.");
}

/** `KEY=JSON`. What is not JSON is text, and nothing at all takes the key out. */
function keyAndValue(setting: string): [string, unknown] {
  const [, key, value] = /^\s*(\w+)\s*=(.*)$/s.exec(setting) ?? [];
  if (!key) throw new UsageError("--set takes KEY=JSON, such as skip_consent=true.");
  try {
    return [key, JSON.parse(value?.trim() || "null")];
  } catch {
    return [key, value];
  }
}

function keysIn(flags: Flags): object {
  return {
    name: flags.name,
    scopes: flags.scope?.flatMap((names) => names.split(/[\s,]+/)).filter(Boolean),
    redirect_uris: flags["redirect-uri"],
    confidential: flags.confidential,
    ...Object.fromEntries((flags.set ?? []).map(keyAndValue)),
  };
}

function changing(
  call: (invocation: Invocation, route: string) => Promise<Client>,
  flags: Command["flags"] = [],
): Command {
  return {
    needs: ["ID"],
    flags,
    run: async (it) => showClient(it, await call(it, routeOf("clients", it.words[0]))),
  };
}

const KEYS: Command["flags"] = ["name", "scope", "redirect-uri", "confidential", "set"];

const list: Command = {
  flags: ["limit"],
  run: (it) => showAll(it, { name: "clients", limit: limitOf(it.flags, Infinity), row }),
};

export const CLIENTS: Subcommands = {
  usual: list,
  named: {
    list,
    show: changing(({ api }, route) => api.get(route)),
    add: changing(({ api, flags, words }) => api.send("POST", "/clients", { ...keysIn(flags), id: words[0] }), KEYS),
    change: changing(({ api, flags }, route) => api.send("PATCH", route, keysIn(flags)), KEYS),
    disable: changing(({ api }, route) => api.send("PATCH", route, { disabled: true })),
    enable: changing(({ api }, route) => api.send("PATCH", route, { disabled: false })),
    secret: changing(
      ({ api, flags }, route) => api.send("POST", `${route}/secret`, { overlap: flags.overlap }),
      ["overlap"],
    ),
    delete: {
      needs: ["ID"],
      flags: ["yes"],
      async run(invocation) {
        const [id = ""] = invocation.words;
        await confirmDeleting(invocation, `the client ${id}`);
        return show(invocation, await invocation.api.send("DELETE", routeOf("clients", id)), [[`Deleted ${id}.`]]);
      },
    },
  },
};
