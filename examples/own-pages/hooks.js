// The app's say over Postern's built-in users: its own sign-in page, a risk rule, and what a new account starts with.

/** @type {(text: unknown) => string} */
export const escaped = (text) => String(text ?? "").replace(/[&<>"']/g, (c) => `&#${c.charCodeAt(0)};`);

/** @type {(title: string, main: string) => string} */
export const layout = (title, main) => `<!doctype html><html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width"><title>${title}</title>
<style>body{font:1.1rem/1.6 Georgia,serif;max-width:26rem;margin:4rem auto;padding:0 1rem}input,button{font:inherit;margin:.3rem 0}label,input{display:block}</style>
<main><h1>${title}</h1>${main}</main></html>`;

/** @type {import("@postern/auth/server").Hooks} */
export const hooks = {
  /** @param {import("@postern/auth/server").PageView | import("@postern/auth/server").AccountPageView} view */
  pageRenderer(view) {
    if (view.page !== "sign_in") return undefined;
    const hidden = Object.entries(view.fields).map(
      ([name, value]) => `<input type="hidden" name="${escaped(name)}" value="${escaped(value)}">`,
    );
    return layout(
      "Welcome to Notes",
      `${view.client_name ? `<p>Sign in to continue to ${escaped(view.client_name)}.</p>` : ""}
      ${view.error ? `<p role="alert">${escaped(view.error)}</p>` : ""}
      <form method="post" action="${escaped(view.code_action)}">${hidden.join("")}
        <label>Address or username <input name="email" value="${escaped(view.email)}" required autocomplete="username"></label>
        <button>Email me a code</button>
      </form>`,
    );
  },

  // Staff give a second proof on a browser that is new to their account, and are told of it.
  accountPolicy({ roles, signIn }) {
    const isRisky = roles.includes("staff") && signIn?.isNewDevice === true;
    return isRisky ? { stepUp: true, alert: "A staff account was used in a new browser." } : undefined;
  },

  prepareUser: ({ email }) => ({ roles: email.endsWith("@staff.example") ? ["staff"] : [], claims: { plan: "free" } }),
};
