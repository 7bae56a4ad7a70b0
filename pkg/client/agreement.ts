// Holds the package's public types to the Rust client's. Passing a value along would let an optional field be renamed.
import type * as Rust from "../../build/client/core_bg.js";
import type { DevicePrompt, TokenReply } from "../wire.ts";
import type { AuthRecord } from "./stores/store.ts";

/** The fields that have names, without the index signature that stands for any other. */
type Names<T> = keyof { [Name in keyof T as string extends Name ? never : Name]: unknown };

type Unshared<One, Other> = Exclude<Names<One>, Names<Other>> | Exclude<Names<Other>, Names<One>>;

/** The compiler's error names the field. */
type None<_Names extends never> = true;

export type Agreement = [
  None<Unshared<Rust.Token, TokenReply>>,
  None<Unshared<Rust.DevicePrompt, DevicePrompt>>,
  None<Unshared<Rust.Stored, AuthRecord>>,
  None<Unshared<Rust.StoredToken, AuthRecord["token"]>>,
];
