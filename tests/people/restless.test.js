// A seeded model of a restless person, who fidgets on every page and then calms down. Each tab has to end at its own app
// with the account that it was meant for, by no other help than what its pages say. SEED=n runs one person alone.
import assert from "node:assert/strict";
import { test } from "node:test";
import { PASSWORD } from "../harness/accounts.js";
import { CLIENTS, newAddress, startScene, TERMS } from "./scene.js";

// The person picks each tab's account on the consent page. A remembered consent takes whichever is signed in.
const asking = CLIENTS.map((client) => ({ ...client, remember_consent: false }));
const scene = await startScene({ CLIENTS: asking, TERMS, LIMITS: { sign_in_codes_per_hour: 0 } });
const SEEDS = process.env.SEED ? [Number(process.env.SEED)] : Array.from({ length: 30 }, (_, n) => n + 1);
const [FIDGETS, CALM_STEPS] = [24, 24];
const PROOFS = ["Check your email", "Is this you?", "Two-step verification", "Before you go on"];

const seen = {};
const count = (what) => {
  seen[what] = (seen[what] ?? 0) + 1;
};

function picker(seed) {
  let state = Math.imul(seed, 2654435761) >>> 0;
  return (all) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return all[Math.floor((state / 2 ** 32) * all.length)];
  };
}

/** What a tab is for: an app's request, and the account to give it. */
async function begin(person, errand = { id: person.pick(["notes", "photos"]), who: person.pick(person.accounts) }) {
  errand.app = scene.request(errand.id);
  errand.tab = await person.browser.open(errand.app.path);
  return errand;
}

/** The button that the page calls for, with what to type. */
async function due({ pick }, { tab, who, app }) {
  const { heading, alert, text, links } = tab.page;
  if (/Try again in|has been used/.test(alert)) await scene.wait(61);
  if (heading === "Sign in") {
    if (tab.offers("Email me a code")) {
      return who.secret ? ["Sign in", { email: who.email, password: PASSWORD }] : ["Email me a code"];
    }
    return who.secret && pick([true, false]) ? ["Use a password"] : ["Continue", { email: who.email }];
  }
  if (heading === "Check your email") {
    assert.ok(text.includes(who.email), text);
    if (/wrong|expired/.test(alert)) return scene.wait(61).then(() => ["Send a new code"]);
    const mail = scene.codesTo(who.email).at(-1);
    if (mail.app !== app || pick([true, true, false])) return ["Sign in", { code: mail.code }];
    count("link");
    await tab.go({ url: mail.url });
    return ["Continue"];
  }
  if (heading === "Is this you?") return ["Continue"];
  if (heading === "Two-step verification") return ["Verify", { code: scene.totp(who.secret) }];
  if (heading === "Before you go on") return ["Continue", { accept: "terms" }];
  if (heading === `Connect ${app.name}?`) return [text.includes(who.email) ? "Approve" : "Switch account"];
  assert.ok(tab.page.status >= 400 && links.length === 1, `A dead end: ${text}`);
  count(`way on: ${links[0].label}`);
  return [links[0].label];
}

async function step(person, errand, how = (tab, ...due) => tab.press(...due)) {
  const { tab, who, app } = errand;
  const { left, heading, text } = tab.page;
  if (left?.searchParams.has("code") && !errand.isStale) {
    assert.equal((await app.redeem(tab.page)).email, who.email);
    count("signed in");
    errand.isDone = true;
    return;
  }
  if (left || /start again from it/.test(text)) {
    assert.ok(errand.isStale || !left || /expired/.test(left.searchParams.get("error_description")), left?.href);
    count("started again from the app");
    errand.isStale = false;
    return begin(person, errand);
  }
  const [label, typed] = await due(person, errand);
  await how(tab, label, typed);
  const isProof = PROOFS.includes(heading) && ["Sign in", "Continue", "Verify"].includes(label);
  if (isProof && tab.page.heading.startsWith("Connect")) assert.ok(tab.page.text.includes(who.email), tab.page.text);
}

/** Each gives false where the page does not allow it. */
const MOVES = {
  step,
  "double click": (person, errand) => step(person, errand, (tab, ...due) => tab.doubleClick(...due)),
  "lost reply": (person, errand) => step(person, errand, (tab, ...due) => tab.loseReply(...due)),
  reload: (_, { tab }) => tab.reload(),
  back: (_, { tab }) => tab.history.length > 1 && tab.back(),
  "back afresh": (_, { tab }) => tab.history.length > 1 && tab.backAfresh(),
  "another tab": async (person) => person.errands.length < 3 && person.errands.push(await begin(person)),
  resend: (_, { tab }) => tab.offers("Send a new code") && tab.press("Send a new code"),
  async "switch account"({ accounts }, errand) {
    const label = ["Switch account", "Use another address"].find((it) => errand.tab.offers(it));
    if (!label) return false;
    errand.who = accounts.find((it) => it !== errand.who);
    await errand.tab.press(label);
    errand.tab.history.splice(0, errand.tab.history.length - 1);
  },
  async wait({ pick, errands }) {
    await scene.wait(pick([70, 70, 320, 1000, 1900]));
    // A code that the app did not redeem at once has expired.
    for (const errand of errands) errand.isStale ||= errand.tab.history.some((page) => page.left);
  },
};
const WEIGHTED = [...Object.keys(MOVES), "step", "step", "double click", "resend", "switch account"];

for (const seed of SEEDS) {
  test(`restless person ${seed} ends at each app with the right account`, async (t) => {
    const accounts = [{ email: newAddress() }, await scene.member("totp")];
    const [person, story] = [{ pick: picker(seed), accounts, browser: scene.browser(), errands: [] }, []];
    async function make(move, errand) {
      story.push(`tab ${person.errands.indexOf(errand)} at "${errand.tab.page.heading}": ${move}`);
      const [before, app, time] = [scene.server.mails.length, errand.app, scene.now()];
      if ((await MOVES[move](person, errand)) !== false) count(move);
      for (const mail of scene.server.mails.slice(before)) mail.app = app;
      if (scene.now() - time < 60_000) return;
      for (const it of person.errands) it.isStale ||= it.tab.history.some((page) => page.left);
    }
    try {
      for (let n = 0; n < FIDGETS; n++) {
        person.errands = person.errands.filter((it) => !it.isDone);
        if (person.errands.length === 0) person.errands.push(await begin(person));
        await make(person.pick(WEIGHTED), person.pick(person.errands));
      }
      for (const errand of person.errands) {
        for (let n = 0; n < CALM_STEPS && !errand.isDone; n++) await make("step", errand);
        assert.ok(errand.isDone, `It goes round in circles: ${errand.tab.page.text}`);
      }
    } catch (error) {
      t.diagnostic(story.join("\n"));
      throw error;
    }
  });
}

if (!process.env.SEED) {
  test("every move was made, and every ending met, often enough to count", (t) => {
    t.diagnostic(JSON.stringify(seen));
    const least = {
      ...Object.fromEntries(Object.keys(MOVES).map((move) => [move, 15])),
      link: 10,
      "signed in": 2 * SEEDS.length,
      "started again from the app": 5,
      "way on: Start again": 3,
      "way on: Back to the app": 3,
    };
    assert.deepEqual(
      Object.entries(least).filter(([what, times]) => !(seen[what] >= times)),
      [],
    );
  });
}
