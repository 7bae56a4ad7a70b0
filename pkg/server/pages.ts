// The built-in way of drawing a page.
import { core } from "./core.ts";
import type { Branding } from "./options.ts";
import type { PageView } from "./views.ts";

/**
 * The HTML of a page: by default the form that takes a code, or any view that `pageRenderer` is given. The keys of
 * `branding` may stand beside the view's, where they win.
 */
export function renderDevicePage({
  branding,
  ...view
}: Partial<PageView> & {
  branding?: Branding;
  serviceName?: string;
  logoUrl?: string;
  primaryColor?: string;
  securityNotice?: string;
} = {}): string {
  const { serviceName, logoUrl, primaryColor, securityNotice, ...shown } = view;
  const flat = Object.entries({ serviceName, logoUrl, primaryColor, securityNotice } satisfies Record<
    keyof Branding,
    unknown
  >);
  return core().drawPage({
    view: { page: "code", action: "", ...shown },
    branding: { ...branding, ...Object.fromEntries(flat.filter(([, value]) => value !== undefined)) },
  });
}
