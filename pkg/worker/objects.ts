// The Durable Object classes. An object outlives a WASM instance, so each stands in front of its Rust class.
import { DurableObject } from "cloudflare:workers";
import * as rust from "../../build/worker/core.js";
import { handle, Kept, run } from "./instance.ts";

type ObjectClass = new (ctx: never, env: never) => object;

function inFrontOf(Rust: typeof rust.Pending): ObjectClass {
  return class extends DurableObject {
    readonly #rust = new Kept(() => new Rust(this.ctx, this.env));

    override fetch(request: Request): Promise<Response> {
      return run(() => this.#rust.get().serve(request));
    }

    override alarm(): Promise<void> {
      return handle(() => this.#rust.get().alarm());
    }

    override webSocketMessage(socket: WebSocket, message: string | ArrayBuffer): Promise<void> {
      return handle(() => this.#rust.get().webSocketMessage(socket, message));
    }

    override webSocketClose(socket: WebSocket, code: number, reason: string, wasClean: boolean): Promise<void> {
      return handle(() => this.#rust.get().webSocketClose(socket, code, reason, wasClean));
    }

    override webSocketError(socket: WebSocket, error: unknown): Promise<void> {
      return handle(() => this.#rust.get().webSocketError(socket, error));
    }
  };
}

export const Pending: ObjectClass = inFrontOf(rust.Pending);
export const Account: ObjectClass = inFrontOf(rust.Account);
export const Directory: ObjectClass = inFrontOf(rust.Directory);
export const Limits: ObjectClass = inFrontOf(rust.Limits);
export const Keys: ObjectClass = inFrontOf(rust.Keys);
