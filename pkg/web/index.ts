// `@postern/auth/web`: the built-in pages, for a host to serve itself.
export type { Branding } from "../server/options.ts";
export { renderDevicePage } from "../server/pages.ts";
export type { PageView } from "../server/views.ts";
