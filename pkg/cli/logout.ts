// `logout`: revokes one profile's token and forgets it.
import { Client } from "../client/client.ts";
import { createLogin } from "../client/flow.ts";
import { sealedStore } from "../client/stores/keychain.ts";
import { KeyOutOfReach } from "../client/stores/sealed.ts";
import { forgetServer } from "./choices.ts";
import { namedIssuer } from "./precedence.ts";
import { openProfile, type Profile, whereabouts } from "./profile.ts";
import { type Invocation, variable, variableName } from "./program.ts";
import { optionsIn } from "./session.ts";
import { warn } from "./terminal.ts";

/** False if the profile has another sign-in than the one that was named, which then stays. */
async function signOut(invocation: Invocation, profile: Profile): Promise<boolean> {
  const { store, host } = profile;
  const [options, stored] = [await optionsIn(invocation, profile), await store.load()];
  if (options) await createLogin(options).signOut();
  else if (stored) warn(`The stored sign-in is another one, at ${JSON.stringify(stored.endpoint)}. It stays.`);
  if (await store.load()) return false;
  // An encrypted file that the key chain could not open reads as none.
  if (await whereabouts(host, profile.name)) throw new KeyOutOfReach("store_error", "The key chain is out of reach.");
  // Otherwise `login --resume` could sign in again.
  await new Client({ host, store, onWarning: warn }).call((core, own, none) => core.abandon(own, none));
  return true;
}

export async function logout(invocation: Invocation): Promise<number> {
  const { program, flags } = invocation;
  const profile = await openProfile(invocation);
  const isOut = await signOut(invocation, profile).catch(async (error: unknown) => {
    if (!(error instanceof KeyOutOfReach)) throw error;
    if (namedIssuer(invocation) || flags["client-id"] || variable(program, "CLIENT_ID") || flags.resource) {
      warn("The sign-in may not be the one that a flag or a variable names. To delete it unread, name none.");
      throw error;
    }
    // A plain file that waits to move in can be revoked without the key chain.
    const kept = await whereabouts(profile.host, profile.name);
    if (kept?.kind === "file" && !(await signOut(invocation, { ...profile, store: kept.store }).catch(() => true)))
      return false;
    if (kept?.kind === "keychain") warn(`Signed out here, but the server could not be told (${error.message})`);
    await profile.store.clear();
    // A sign-in may wait in them, and if their key is lost no new one could.
    await sealedStore({ host: profile.host, profile: profile.name }).clearNotes();
    return true;
  });
  if (isOut) await forgetServer(profile);
  if (variable(program, "TOKEN")) warn(`${variableName(program, "TOKEN")} is still set, and its token is still used.`);
  console.log(flags.json ? JSON.stringify({ signed_in: false }) : isOut ? "Signed out." : "Not signed in there.");
  return 0;
}
