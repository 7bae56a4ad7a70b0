// Runs Wrangler's commands with one config, environment, folder and profile, and so against one account.
import { type SpawnSyncOptions, type SpawnSyncReturns, spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { experimental_readRawConfig } from "wrangler";
import { root, run } from "../shell.ts";
import type { Arguments } from "./arguments.ts";

const PROGRAM = join(root, "node_modules/wrangler/bin/wrangler.js");

export const flag = (name: string, value: string | undefined): string[] =>
  value === undefined ? [] : [`--${name}=${value}`];

/** Left to themselves, `deploy` follows a redirect or looks beside its script, and `secret list` does neither. */
function findConfig(cwd: string): string {
  const found = experimental_readRawConfig({ script: join(cwd, "any") }, { useRedirectIfAvailable: true });
  if (found.redirected) {
    throw new Error(
      `${found.deployConfigPath} redirects to ${found.configPath}. Name the one to deploy with --config.`,
    );
  }
  if (!found.configPath) throw new Error(`There is no wrangler.toml in ${cwd}. Name one with --config.`);
  return found.configPath;
}

export class Wrangler {
  readonly #flags: string[];
  readonly #env: NodeJS.ProcessEnv;
  readonly #cwd: string;

  /**
   * `secret list --name a --env b` reads the Worker "a-b", where `deploy` writes "a". So the environment is chosen by
   * CLOUDFLARE_ENV, and the files that `--env` would load are named.
   */
  constructor({ cwd = ".", config, env, envFiles, profile }: Arguments) {
    this.#cwd = resolve(root, cwd);
    if (!existsSync(this.#cwd)) throw new Error(`--cwd: there is no folder ${this.#cwd}.`);
    const implied = env ? [".env", ".env.local", `.env.${env}`, `.env.${env}.local`] : [];
    const files = envFiles.length > 0 ? envFiles : implied.filter((name) => existsSync(join(this.#cwd, name)));
    this.#env = env ? { ...process.env, CLOUDFLARE_ENV: env } : process.env;
    this.#flags = [
      ...flag("config", config ?? findConfig(this.#cwd)),
      ...flag("profile", profile),
      ...(env === "" ? ["--env", ""] : []),
      ...files.flatMap((file) => flag("env-file", file)),
    ];
  }

  /** Nobody can be prompted here, so a choice between accounts is an error and not a guess. */
  ask(command: string[], variables: NodeJS.ProcessEnv = {}): SpawnSyncReturns<string> {
    const env = { ...this.#env, WRANGLER_LOG: "log", ...variables };
    return spawnSync(process.execPath, [PROGRAM, ...command, ...this.#flags], {
      cwd: this.#cwd,
      env,
      encoding: "utf8",
    });
  }

  run(command: string[]): void {
    const options: SpawnSyncOptions = { cwd: this.#cwd, env: this.#env, stdio: "inherit" };
    run(process.execPath, [PROGRAM, ...command, ...this.#flags], options);
  }
}
