// `@postern/auth/client`: everything that a program needs to sign a person in.
export type { DevicePrompt } from "../wire.ts";
export { AuthFlowError, type AuthFlowErrorCode } from "./error.ts";
export {
  type AuthFlow,
  createClientCredentialsFlow,
  createDeviceFlow,
  createLogin,
  createPkceFlow,
  createWorkloadFlow,
} from "./flow.ts";
export type {
  ClientCredentialsFlowOptions,
  DeviceFlowOptions,
  FlowOptions,
  LoginOptions,
  PkceFlowOptions,
  Token,
  WorkloadFlowOptions,
} from "./options.ts";
export { authenticateWithUrlOtp, consumeOtpFromUrl, readOtpFromUrl } from "./pairing/link.ts";
export { createPairing, type Pairing, type PairingOptions, type PairingState } from "./pairing/pairing.ts";
export { createElectronAuthStore, type SafeStorage } from "./stores/electron.ts";
export { createFsAuthStore, type FsAuthStoreOptions, resolveAuthFilePath } from "./stores/fs.ts";
export { createKeyValueAuthStore, type KeyValueStorage } from "./stores/key-value.ts";
export { createKeychainAuthStore, type KeychainAuthStoreOptions } from "./stores/keychain.ts";
export { createMemoryAuthStore } from "./stores/memory.ts";
export type { AuthRecord, AuthStore, StoreContext } from "./stores/store.ts";
export { createWebAuthStore, type WebAuthStore } from "./stores/web.ts";
