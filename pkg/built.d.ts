// The files that the build makes from the Rust crates. Their types are the crates' `#[wasm_bindgen]` items.

declare module "*.wasm" {
  const module: WebAssembly.Module;
  export default module;
}

declare module "*/base64.js" {
  const wasm: string;
  export default wasm;
}

declare module "*/wasm2js.js" {
  export default function instantiate(imports: WebAssembly.Imports): WebAssembly.Exports;
}

declare module "*/server/core.js" {
  type Step = string | number | null;
  export function initSync(options: { module: WebAssembly.Module }): void;
  export function needed(): Promise<unknown>;
  export function resume(id: number, isFulfilled: boolean, value: unknown): Step;
  export function drawPage(page: string, settings: string): string;
  export class Handlers {
    constructor(settings: string, platform: object, host: object);
    serve(name: string, method: string, url: string, body: Uint8Array | undefined, envelope: object): Step;
  }
  export class Pairing {
    constructor(platform: object);
    adopt(saved: string | undefined): string[];
    save(): string;
    link(): [code: string, id: string];
    refresh(): void;
    wouldJudge(attempt: string): boolean;
    exchange(attempt: string): string | undefined;
    find(token: string): string | undefined;
    trusted(): string;
    revoke(tokenOrId: string): string | undefined;
  }
  export class MemoryStore {
    constructor(capacity: number);
    call(call: string, now: number): string;
    deleteExpired(now: number): number;
  }
  export class SqlStore {
    constructor(database: object, isPostgres: boolean);
    call(call: string, now: number): Step;
    deleteExpired(now: number): Step;
    secret(offer: string): Step;
  }
}
