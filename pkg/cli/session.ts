// Where a command's token comes from: a workload's identity, a variable or a profile. The Rust client says which server
// the flags, the environment, the program and the stored sign-in add up to.
import type { Named, Target } from "../../build/client/core_bg.js";
import { loadCore } from "../client/core.ts";
import { AuthFlowError } from "../client/error.ts";
import { type AuthFlow, createLogin, createSilentFlow, createWorkloadFlow } from "../client/flow.ts";
import type { LoginOptions } from "../client/options.ts";
import { createMemoryAuthStore } from "../client/stores/memory.ts";
import type { AuthRecord, AuthStore } from "../client/stores/store.ts";
import { UsageError } from "./arguments.ts";
import { choicesFor, isFromElsewhere, namedIssuer, variablesOf } from "./precedence.ts";
import { hostOf, openProfile, type Profile, whereabouts } from "./profile.ts";
import { type Invocation, type Program, variable, variableName } from "./program.ts";
import type { Choices } from "./settings.ts";
import { warnOnce } from "./terminal.ts";
import { workloadIdentity } from "./workload.ts";

export type Options = LoginOptions & { store: AuthStore };

/** The part of a flow that never prompts. */
export type Silent = Pick<AuthFlow, "getAccessToken" | "fetch">;

export interface Session {
  source: "profile" | "variable" | "workload";
  /** Undefined if no server is known. */
  options: Options | undefined;
  /** A workload has none, and a variable does without one that cannot be read. */
  profile: Profile | undefined;
  flow(): Silent;
}

const nobody = (): AuthFlowError => new AuthFlowError("sign_in_required", "Nobody is signed in.");

function ownerless(program: Program): AuthFlowError {
  const [token, issuer] = ["TOKEN", "ISSUER"].map((name) => variableName(program, name));
  return new AuthFlowError("sign_in_required", `${token} is set, and needs ${issuer} to say whose it is.`);
}

/** A stored token is good for what it was asked for, so the program's scope counts only when a new one is. */
type Purpose = "use" | "sign in" | "workload";

function namedBy(invocation: Invocation, remembered: Choices, purpose: Purpose): Named {
  const [{ program, flags }, choices] = [invocation, choicesFor(invocation, remembered)];
  return {
    issuer: flags.issuer,
    clientId: flags["client-id"],
    scope: flags.scope?.join(" "),
    resource: flags.resource,
    issuerVariable: variablesOf(invocation).issuer,
    clientIdVariable: variable(program, "CLIENT_ID"),
    usualIssuer: choices.issuer ?? program.issuer,
    usualClientId: choices.clientId ?? program.clientId,
    usualScope: purpose === "use" || !program.scope ? undefined : [program.scope].flat().join(" "),
    usualResource: choices.resource ?? program.resource,
    isWorkload: purpose === "workload",
  };
}

function optionsOf(invocation: Invocation, target: Target, store: AuthStore): Options {
  const { program, flags, signal } = invocation;
  return {
    issuer: target.issuer,
    clientId: target.clientId,
    scope: target.scope,
    resource: target.resource,
    host: hostOf(invocation),
    store,
    signal,
    onWarning: warnOnce,
    apiOrigins: program.apiOrigins,
    clientName: program.title,
    clientSecret: process.env[variableName(program, "CLIENT_SECRET")],
    extraParams: flags["max-age"] === undefined ? undefined : { max_age: flags["max-age"].trim() },
    method: flags.device ? "device" : flags.browser ? "browser" : undefined,
  };
}

async function resolve(
  invocation: Invocation,
  named: Named,
  record: unknown,
  store: AuthStore,
): Promise<Options | undefined> {
  const target = (await loadCore()).target(named, record);
  return target && optionsOf(invocation, target, store);
}

/** The options of the sign-in that is meant in a profile, whatever a variable holds. */
export async function optionsIn(
  invocation: Invocation,
  profile: Profile,
  purpose: Purpose = "use",
): Promise<Options | undefined> {
  const record = await profile.store.load({ warn: warnOnce });
  return resolve(invocation, namedBy(invocation, profile.choices, purpose), record, profile.store);
}

/** The options of a stored sign-in, whatever is named. */
export function optionsOfRecord(
  invocation: Invocation,
  record: unknown,
  store: AuthStore,
): Promise<Options | undefined> {
  return resolve(invocation, {}, record, store);
}

/** A job's profile only says which server is meant, and a job may have no home folder that it can read. */
async function serverOfJob(invocation: Invocation): Promise<Choices> {
  if (namedIssuer(invocation)) return {};
  const profile = await openProfile(invocation).catch((error: unknown) => {
    if (error instanceof AuthFlowError || invocation.flags.profile || variable(invocation.program, "PROFILE"))
      throw error;
  });
  return { issuer: profile?.choices.issuer, resource: profile?.choices.resource };
}

async function ofWorkload(invocation: Invocation): Promise<Session> {
  const assertion = workloadIdentity(invocation);
  const named = namedBy(invocation, await serverOfJob(invocation), "workload");
  const options = await resolve(invocation, named, null, createMemoryAuthStore());
  if (!options)
    throw new UsageError(`Say which server, with --issuer or ${variableName(invocation.program, "ISSUER")}.`);
  return { source: "workload", options, profile: undefined, flow: () => createWorkloadFlow({ ...options, assertion }) };
}

/** The token works alone. The profile only helps to tell which hosts it may go to. */
async function ofVariable(invocation: Invocation, given: string): Promise<Session> {
  const { program } = invocation;
  const access_token = given.replace(/^bearer\s+/i, "");
  if (!/^[!-~]+$/.test(access_token)) {
    throw new AuthFlowError(
      "invalid_config",
      `${variableName(program, "TOKEN")} must hold one token, and nothing else.`,
    );
  }
  const profile = await openProfile(invocation).catch(() => undefined);
  const named = { ...namedBy(invocation, profile?.choices ?? {}, "use"), isWorkload: true };
  const isNamed = named.issuer ?? named.issuerVariable ?? named.usualIssuer;
  const kept = profile && !isNamed ? await whereabouts(profile.host, profile.name) : undefined;
  const stored = await kept?.store.load().catch(() => undefined);
  const store = createMemoryAuthStore();
  const assumed = namedIssuer(invocation) ? undefined : (profile?.choices.issuer ?? stored?.endpoint);
  const found = (await isFromElsewhere(access_token, assumed))
    ? undefined
    : await resolve(invocation, named, stored, store);
  // With no server known, the resource stands in for one, so that `fetch` reaches it. Nothing else may take it for one.
  const [endpoint, client_id] = [found?.issuer ?? found?.resource, found?.clientId ?? program.name];
  const options = found && { ...found, issuer: endpoint, clientId: client_id, scope: undefined };
  if (endpoint) {
    const token = { access_token, token_type: "Bearer" };
    const record: AuthRecord = { version: 1, endpoint, client_id, issued_at: 0, resource: found?.resource, token };
    await store.save(record);
  }
  const fetch: AuthFlow["fetch"] = async (input, init) => {
    if (options) return createLogin(options).fetch(input, init);
    throw ownerless(program);
  };
  const flow = (): Silent => ({ getAccessToken: async () => access_token, fetch });
  return { source: "variable", options: options && { ...options, issuer: found.issuer }, profile, flow };
}

export async function openSession(invocation: Invocation): Promise<Session> {
  if (invocation.flags.workload || invocation.flags["token-file"] !== undefined) return ofWorkload(invocation);
  const given = variablesOf(invocation).token;
  if (given) return ofVariable(invocation, given);
  const profile = await openProfile(invocation);
  const options = await optionsIn(invocation, profile);
  const flow = (): Silent => {
    if (!options) throw nobody();
    return createSilentFlow(options);
  };
  return { source: "profile", options, profile, flow };
}

/** The server of the session's token, with no slash at the end. */
export async function issuerOf(program: Program, { source, options }: Session): Promise<string> {
  if (source === "variable" && !options?.issuer) throw ownerless(program);
  const issuer = options?.issuer ?? (await options?.store.load())?.endpoint;
  if (!issuer) throw nobody();
  return issuer.trim().replace(/\/+$/, "");
}
