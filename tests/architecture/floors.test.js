// Imports point down, and features do not import one another. docs/architecture.md has the floors.
import assert from "node:assert/strict";
import { test } from "node:test";
import { importsOf } from "./rust-imports.js";

const FLOORS = {
  server: {
    routes: ["", "routes", "token_endpoint", "metadata"],
    features: [
      "device",
      "code",
      "pairing",
      "oidc",
      "registration",
      "refresh",
      "client_credentials",
      "inspect",
      "workload",
    ],
    core: [
      ...[
        "server",
        "admission",
        "backchannel",
        "refusals",
        "remembered",
        "bearer",
        "follow_ups",
        "gate",
        "spent",
        "standing",
        "audit",
        "browser",
        "claims",
        "clients",
        "consent",
        "cookies",
        "decision",
        "documents",
        "dpop",
        "identity",
      ],
      ...[
        "issuer",
        "journal",
        "limits",
        "pages",
        "pairings",
        "pending",
        "redemption",
        "signatures",
        "starts",
        "token_request",
        "tokens",
        "wishes",
      ],
    ],
    base: [
      ...[
        "basis",
        "client",
        "failure",
        "http",
        "jwt",
        "pin",
        "redirects",
        "route",
        "runtime",
        "scopes",
        "secrets",
        "settings",
      ],
      ...["time", "ways", "pages/views", "pages/theme", "pages/themes", "pages/language"],
    ],
  },
  accounts: {
    routes: ["", "routes", "desk"],
    features: [
      "admin",
      "arrivals",
      "entry",
      "federation",
      "mfa",
      "passkeys",
      "password",
      "self_service",
      "session",
      "terms",
    ],
    core: [
      ...["accounts", "caller", "challenge", "changes", "devices", "directory", "follow_ups", "messages", "overview"],
      ...["passwords", "screens", "steps", "tail", "under_way", "visit", "way_back"],
      ...["activity", "carried", "far_device", "newcomers", "strangers"],
    ],
    base: [
      ...["account", "address", "backup_codes", "codes", "hook", "mail", "providers", "settings", "sign_in", "store"],
      ...["names", "task", "terms_list", "travel", "user_agent", "ways", "webauthn"],
    ],
  },
  admin: {
    routes: ["", "routes"],
    features: ["backup", "clients", "events", "home", "users"],
    core: ["catch_up", "door", "pages", "recorder", "visit"],
    base: ["dates", "paging"],
  },
};

/** The floor, counted from the top, and the entry of it that a module falls under. */
function placeOf(floors, module) {
  const entries = Object.values(floors).flatMap((names, floor) => names.map((name) => ({ floor, name })));
  const place =
    entries.find(({ name }) => name === module) ?? entries.find(({ name }) => module.startsWith(`${name}/`));
  return place ?? assert.fail(`${module} is on no floor`);
}

for (const [crate, floors] of Object.entries(FLOORS)) {
  const imports = importsOf(`crates/${crate}`);
  const pairs = [...imports].flatMap(([from, all]) => [...all].map((to) => [from, to]));

  test(`in ${crate}, no import points up or to another feature`, () => {
    const isWrong = ([from, to]) => {
      const [own, other] = [placeOf(floors, from), placeOf(floors, to)];
      return other.floor < own.floor || (own.floor === 1 && other.floor === 1 && own.name !== other.name);
    };
    assert.ok(pairs.length > 2 * imports.size, `only ${pairs.length} imports were read`);
    assert.deepEqual(pairs.filter(isWrong), []);
  });
}
