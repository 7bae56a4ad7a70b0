// A browser without JavaScript: cookies, tabs with a history, and forms that are filled in and sent.
import assert from "node:assert/strict";

const ENTITIES = { amp: "&", lt: "<", gt: ">", quot: '"' };
const decoded = (html) =>
  html.replace(/&(?:#(\d+)|(\w+));/g, (all, code, name) =>
    code ? String.fromCodePoint(code) : (ENTITIES[name] ?? all),
  );
const textOf = (html = "") =>
  decoded(
    html
      .replace(/<[^>]*>/g, " ")
      .replace(/\s+/g, " ")
      .trim(),
  );
const attributesOf = (tag) =>
  Object.fromEntries(
    [...tag.matchAll(/([\w-]+)(?:="([^"]*)")?/g)].map(([, name, value]) => [name, decoded(value ?? "")]),
  );
const elements = (html, name) =>
  [...html.matchAll(new RegExp(`<${name}\\b([^>]*)>(.*?)</${name}>`, "gs"))].map(([, tag, inner]) => ({
    ...attributesOf(tag),
    inner,
    label: textOf(inner),
  }));

/** It reads Postern's own templates, and is no parser for other HTML. */
function read(html) {
  const forms = elements(html, "form");
  const buttons = forms.flatMap((form) =>
    elements(form.inner, "button").map((it) => ({
      ...it,
      form: it.form ? forms.find(({ id }) => id === it.form) : form,
    })),
  );
  const apart = elements(html.replace(/<form.*?<\/form>/gs, ""), "button");
  return {
    html,
    heading: elements(html, "h1")[0]?.label,
    text: elements(html, "main")[0]?.label ?? html,
    alert: elements(html, "p").find((it) => it.role === "alert")?.label,
    links: elements(html, "a"),
    buttons: [...buttons, ...apart.map((it) => ({ ...it, form: forms.find(({ id }) => id === it.form) }))],
    byId: (id) => elements(html, "p").find((it) => it.id === id)?.label,
  };
}

let browsers = 0;

export class Browser {
  /** By name: `{ value, path, until }`. */
  cookies = new Map();

  constructor(scene) {
    browsers += 1;
    this.scene = scene;
    this.address = `10.200.${browsers >> 8}.${browsers & 255}`;
  }

  cookieHeader(path = "/") {
    const live = [...this.cookies].filter(([, it]) => this.scene.now() < it.until && path.startsWith(it.path));
    return live.map(([name, { value }]) => `${name}=${value}`).join("; ");
  }

  /** One request, whose reply has not reached the browser yet. */
  async send({ url, body }, accept = "text/html") {
    const { origin, pathname } = new URL(url);
    const headers = {
      accept,
      "cf-connecting-ip": this.address,
      cookie: this.cookieHeader(pathname),
      ...(body && { origin }),
    };
    const reply = await fetch(url, { method: body ? "POST" : "GET", body, headers, redirect: "manual" });
    return { status: reply.status, headers: reply.headers, text: await reply.text() };
  }

  takeCookies({ headers }) {
    for (const line of headers.getSetCookie()) {
      assert.ok(line.length <= 4096, "A browser drops so long a cookie.");
      const [, name, value] = /^([^=]+)=([^;]*)/.exec(line);
      const until = this.scene.now() + 1000 * Number(/Max-Age=(\d+)/.exec(line)[1]);
      if (value) this.cookies.set(name, { value, path: /Path=([^;]*)/.exec(line)[1], until });
      else this.cookies.delete(name);
    }
  }

  /** The page that a request ends on. One outside the server is not loaded, and has `left` set. */
  async load(request, sent) {
    const url = new URL(request.url);
    if (url.origin !== this.scene.origin)
      return { ...read(""), heading: url.origin + url.pathname, request, left: url };
    const reply = sent ?? (await this.send(request));
    this.takeCookies(reply);
    const location = reply.headers.get("location");
    if (location) return this.load({ url: new URL(location, url).href });
    return { ...read(reply.text), status: reply.status, request };
  }

  /** What a script of the server's origin gets. */
  async json(path, fields) {
    const request = { url: this.scene.origin + path, body: fields && new URLSearchParams(fields) };
    const reply = await this.send(request, "application/json");
    this.takeCookies(reply);
    return JSON.parse(reply.text);
  }

  /** The address that it is signed in under, if any. */
  async account() {
    return (await this.json("/auth/status")).email;
  }

  async open(url) {
    const tab = new Tab(this);
    await tab.go({ url: new URL(url, this.scene.origin).href });
    return tab;
  }
}

class Tab {
  history = [];

  constructor(browser) {
    this.browser = browser;
  }

  get page() {
    return this.history.at(-1);
  }

  async go(request, sent) {
    this.history.push(await this.browser.load(request, sent));
    return this.page;
  }

  offers(label) {
    return [...this.page.buttons, ...this.page.links].some((it) => it.label === label);
  }

  /** The request that a button or a link makes. What is `typed` replaces the fields of the same names. */
  requestOf(label, typed = {}) {
    const { buttons, links, request, heading, text } = this.page;
    const [button, link] = [buttons, links].map((all) => all.find((it) => it.label === label));
    assert.ok(button ?? link, `"${heading}" has no "${label}": ${text}`);
    if (!button) return { url: new URL(link.href, request.url).href };
    const inputs = [...button.form.inner.matchAll(/<input\b([^>]*)>/g)].map(([, tag]) => attributesOf(tag));
    const sent = [...inputs.filter((it) => it.type !== "checkbox" || "checked" in it), button].filter((it) => it.name);
    const body = new URLSearchParams(sent.map(({ name, value = "" }) => [name, value]));
    for (const [name, value] of Object.entries(typed)) {
      assert.ok(
        inputs.some((it) => it.name === name),
        `"${heading}" has no field ${name}: ${text}`,
      );
      body.set(name, value);
    }
    const url = new URL(button.form.action, request.url).href;
    return button.form.method === "get" ? { url: `${url}?${body}` } : { url, body };
  }

  press(label, typed) {
    return this.go(this.requestOf(label, typed));
  }

  /** Both requests reach the server, and only the second one's reply is seen. */
  async doubleClick(label, typed) {
    const request = this.requestOf(label, typed);
    if (!request.url.startsWith(this.browser.scene.origin)) return this.go(request);
    const [, second] = await Promise.all([this.browser.send(request), this.browser.send(request)]);
    return this.go(request, second);
  }

  /** The server takes the step, and neither its page nor its cookies arrive. */
  async loseReply(label, typed) {
    const request = this.requestOf(label, typed);
    if (request.url.startsWith(this.browser.scene.origin)) await this.browser.send(request);
  }

  /** A page that answered a form is asked for with that form again. */
  reload() {
    return this.go(this.history.pop().request);
  }

  /** The page before, as it was. */
  back() {
    this.history.pop();
    return this.page;
  }

  backAfresh() {
    this.back();
    return this.reload();
  }

  /** Asserts which page this is, and that it shows no error unless one is expected. */
  shows(heading, alert) {
    assert.equal(
      this.page.heading,
      heading,
      `"${heading}" was expected, and not "${this.page.heading}": ${this.page.text}`,
    );
    if (alert) assert.match(this.page.alert ?? this.page.text, alert);
    else assert.equal(this.page.alert, undefined);
    return this;
  }
}
