// `@postern/auth/server`: the flows, for an app that has its own users and its own server.
export type { AccountPolicy, NewUser, PolicyQuestion, PreparedUser } from "./account-hooks.ts";
export type { AccountPageView } from "./account-views.ts";
export {
  createAuthHandler,
  createDeviceFlowHandlers,
  createPkceHandlers,
  type DeviceFlowHandlers,
  type Handler,
  type PkceHandlers,
} from "./handlers.ts";
export type { Account, Approval, AuditEvent, Hooks, IssuedToken, Message, Stranger } from "./hooks.ts";
export { createHostHooks } from "./host-hooks.ts";
export { toNodeHandler } from "./node.ts";
export type { Branding, ClientOptions, HandlerOptions } from "./options.ts";
export { renderDevicePage } from "./pages.ts";
export type { PairingServerOptions, TrustedBrowser } from "./pairing/options.ts";
export { createPairingServer, type PairingServer } from "./pairing/server.ts";
export { checkPendingStore } from "./stores/check.ts";
export { createMemoryPendingStore } from "./stores/memory.ts";
export { createSqlPendingStore, type SqlPendingStoreOptions } from "./stores/sql.ts";
export type { Consent, Handle, PendingRecord, PendingStore } from "./stores/store.ts";
export type { PageView } from "./views.ts";
