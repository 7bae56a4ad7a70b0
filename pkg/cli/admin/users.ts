// `postern admin users`.
import { routeOf } from "./api.ts";
import { limitOf } from "./arguments.ts";
import type { Command, Subcommands } from "./command.ts";
import { confirmDeleting, minute, show, showAll } from "./output.ts";

interface User {
  id: string;
  email: string;
  name: string | null;
  roles: string[];
  standing: string;
}

interface SignedIn {
  id: string;
  name: string;
  scopes?: string[];
  last_used_at: number;
}

/** A host's user has only an id and grants. */
interface Whole extends Partial<User> {
  id: string;
  has_password?: boolean;
  factors?: string[];
  passkeys?: { name: string }[];
  providers?: { id: string; linked_as: string }[];
  sessions: SignedIn[];
  grants: SignedIn[];
}

const rolesIn = (words: string[]): string[] => words.flatMap((word) => word.split(","));
const row = ({ id, email, standing, roles, name }: User): string[] => [
  id,
  email,
  standing,
  roles.join(","),
  name ?? "",
];

function rowsOf(user: Whole): string[][] {
  const signedIn = ({ id, name, scopes, last_used_at }: SignedIn): string =>
    `${id}  ${name}${scopes ? ` (${scopes.join(" ")})` : ""}, last used ${minute(last_used_at * 1000)}`;
  const rows = [
    ["id", user.id],
    ["email", user.email],
    ["name", user.name],
    ["standing", user.standing],
    ["roles", user.roles?.join(",")],
    ["password", user.has_password ? "set" : undefined],
    ["second step", user.factors?.join(",")],
    ...(user.passkeys ?? []).map(({ name }) => ["passkey", name]),
    ...(user.providers ?? []).map(({ id, linked_as }) => ["link", `${id}: ${linked_as}`]),
    ...user.sessions.map((session) => ["session", signedIn(session)]),
    ...user.grants.map((grant) => ["grant", signedIn(grant)]),
  ];
  return rows.filter((pair): pair is string[] => Boolean(pair[1]));
}

function patch(body: (words: string[]) => object, more: Partial<Command> = {}): Command {
  return {
    needs: ["USER"],
    ...more,
    async run(invocation) {
      const [named, ...rest] = invocation.words;
      const changes = { ...body(rest), force: invocation.flags.force };
      const user = await invocation.api.send<Whole>("PATCH", routeOf("users", named), changes);
      return show(invocation, user, rowsOf(user));
    },
  };
}

const list: Command = {
  most: 1,
  flags: ["limit"],
  run: (it) => showAll(it, { name: "users", query: { q: it.words[0] }, limit: limitOf(it.flags, Infinity), row }),
};

export const USERS: Subcommands = {
  usual: list,
  named: {
    list,
    roles: patch((words) => ({ roles: rolesIn(words) }), { most: Infinity }),
    disable: patch(() => ({ standing: "disabled" }), { flags: ["force"] }),
    enable: patch(() => ({ standing: "active" })),
    "reset-mfa": patch(() => ({ reset_mfa: true })),
    "reset-password": patch(() => ({ require_password_change: true })),
    show: {
      needs: ["USER"],
      async run(invocation) {
        const user = await invocation.api.get<Whole>(routeOf("users", invocation.words[0]));
        return show(invocation, user, rowsOf(user));
      },
    },
    invite: {
      needs: ["ADDRESS"],
      most: Infinity,
      async run(invocation) {
        const [email, ...roles] = invocation.words;
        const body = { email, roles: rolesIn(roles), ticket: crypto.randomUUID() };
        const reply = await invocation.api.send<{ id: string; url: string | null }>("POST", "/users", body);
        const outcome = reply.url ? `could not be mailed. Pass this link on: ${reply.url}` : "is invited.";
        return show(invocation, reply, [[`${email} (${reply.id}) ${outcome}`]]);
      },
    },
    delete: {
      needs: ["USER"],
      flags: ["yes", "force"],
      async run(invocation) {
        // By its id, a delete can be repeated.
        const { id, email = id } = await invocation.api.get<Whole>(routeOf("users", invocation.words[0]));
        await confirmDeleting(invocation, email);
        const route = `${routeOf("users", id)}${invocation.flags.force ? "?force=true" : ""}`;
        return show(invocation, await invocation.api.send("DELETE", route), [[`Deleted ${email}.`]]);
      },
    },
    revoke: {
      needs: ["USER"],
      most: 2,
      async run(invocation) {
        const [named, id] = invocation.words;
        const reply = await invocation.api.send<{ ended: number }>("POST", `${routeOf("users", named)}/revoke`, { id });
        show(invocation, reply, [[`Grants and sessions ended: ${reply.ended}`]]);
        return id !== undefined && reply.ended === 0 ? 1 : 0;
      },
    },
  },
};
