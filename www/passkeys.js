// Asks the browser for a passkey, and sends its answer with the form. Without passkeys, the form stays hidden.
{
  const form = /** @type {HTMLFormElement} */ (document.querySelector("form[data-passkey]"));
  const [action, isAdding] = [form.getAttribute("action"), form.dataset.passkey === "add"];
  const field = /** @type {HTMLInputElement} */ (form.elements.namedItem("credential"));
  let asking = new AbortController();
  let renewal = 0;

  /** @type {(text?: string) => void} */
  const say = (text = "") => {
    form.querySelector(".error")?.remove();
    if (text)
      form.prepend(
        Object.assign(document.createElement("p"), { className: "error", role: "alert", textContent: text }),
      );
  };

  /** @type {(mediation?: CredentialMediationRequirement) => Promise<void>} */
  const ask = async (mediation) => {
    asking.abort();
    asking = new AbortController();
    clearTimeout(renewal);
    field.value = "";
    const { signal } = asking;
    const body = JSON.stringify(Object.fromEntries(new FormData(form)));
    const reply = await fetch(`${action}/options`, {
      method: "POST",
      body,
      headers: { accept: "application/json" },
      signal,
    });
    // The server's own page then says why, or asks for a new sign-in.
    if (!reply.ok) return mediation ? undefined : form.submit();
    const options = await reply.json();
    // Autofill waits for longer than a challenge lasts.
    if (mediation) renewal = window.setTimeout(autofill, options.timeout);
    const credential = await (isAdding
      ? navigator.credentials.create({ publicKey: PublicKeyCredential.parseCreationOptionsFromJSON(options), signal })
      : navigator.credentials.get({
          publicKey: PublicKeyCredential.parseRequestOptionsFromJSON(options),
          mediation,
          signal,
        }));
    field.value = JSON.stringify(credential);
    // Back brings the page as it was left, with the copy below.
    form.querySelector("[name=trust_device][hidden]")?.remove();
    const trust = /** @type {HTMLInputElement | null} */ (document.querySelector("[name=trust_device]"));
    if (trust?.checked) form.append(Object.assign(trust.cloneNode(), { hidden: true }));
    form.submit();
  };

  /** @type {() => Promise<void>} */
  const autofill = async () => {
    const isOffered =
      document.querySelector("[autocomplete~=webauthn]") &&
      (await PublicKeyCredential.isConditionalMediationAvailable?.());
    if (isOffered) await ask("conditional").catch(() => {});
  };

  if (typeof window.PublicKeyCredential?.parseRequestOptionsFromJSON === "function") {
    for (const part of document.querySelectorAll("[data-with-passkeys]")) part.removeAttribute("hidden");
    document.querySelector("[data-without-passkeys]")?.remove();
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      say();
      ask().catch((/** @type {Error} */ { name }) => {
        if (name === "AbortError") return;
        say(name === "InvalidStateError" ? form.dataset.known : form.dataset.failed);
        autofill();
      });
    });
    window.addEventListener("pageshow", autofill);
  }
}
