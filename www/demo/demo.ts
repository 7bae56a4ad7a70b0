// The demo page: a device sign-in, run in the browser.
import { decodeJwt } from "jose";
import { renderSVG } from "uqr";
import { createDeviceFlow, createPairing, createWebAuthStore } from "../../pkg/client/index.ts";

const element = (id: string): HTMLElement => document.getElementById(id) as HTMLElement;

function show(id: string): void {
  for (const section of document.querySelectorAll("section")) section.hidden = section.id !== id;
}

const { issuer, clientId }: { issuer: string; clientId: string } = await (await fetch("/demo/settings.json")).json();

const flow = createDeviceFlow({
  host: "demo",
  issuer,
  clientId,
  store: createWebAuthStore(),
  onCodeIssued({ user_code, verification_uri, verification_uri_complete = verification_uri }) {
    element("code").textContent = user_code;
    element("link").setAttribute("href", verification_uri_complete);
    element("qr").innerHTML = renderSVG(verification_uri_complete, { border: 2 });
    show("waiting");
  },
  deviceName: "Demo page",
  onConfirmation({ wasWrong }) {
    const field = element("digits") as HTMLInputElement;
    element("not-it").hidden = !wasWrong;
    field.value = "";
    show("confirm");
    field.focus();
    return new Promise((resolve) => {
      element("confirm").onsubmit = (event) => {
        event.preventDefault();
        resolve(field.value);
      };
    });
  },
});

function showAccount(token: string): void {
  const { email, sub } = decodeJwt(token);
  element("account").textContent = String(email ?? sub);
  show("signed-in");
}

/** Opened from `postern pair`, the page pairs instead. */
function pair(): void {
  const pairing = createPairing({ url: issuer });
  element("sign-out").hidden = true;
  pairing.subscribe(async (state) =>
    state === "trusted" ? showAccount((await pairing.getToken()) ?? "") : show("pair"),
  );
  element("pair").onsubmit = async (event) => {
    event.preventDefault();
    element("wrong").hidden = await pairing.requestTrustWithCode((element("otp") as HTMLInputElement).value);
  };
}

async function signIn(): Promise<void> {
  try {
    showAccount((await flow.run()).access_token);
  } catch (error) {
    element("error").textContent = (error as Error).message;
    show("failed");
  }
}

element("sign-out").onclick = () => flow.signOut().then(signIn);
element("retry").onclick = signIn;
if (location.search.includes("postern_pairing=")) sessionStorage.setItem("demo", "pairing");
await (sessionStorage.getItem("demo") ? pair() : signIn());
