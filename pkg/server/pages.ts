// The built-in way of drawing a page.
import { core } from "./core.ts";
import type { Branding } from "./options.ts";
import type { PageView } from "./views.ts";

/** The HTML of a page: by default the form that takes a code, or any view that `pageRenderer` is given. */
export function renderDevicePage({ branding, ...view }: Partial<PageView> & { branding?: Branding } = {}): string {
  return core().drawPage({ view: { page: "code", action: "", ...view }, branding });
}
