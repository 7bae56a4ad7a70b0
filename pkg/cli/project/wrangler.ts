// Runs Wrangler's commands with one config, environment, folder and profile, and so against one account.
import { existsSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import util from "node:util";
import type { Unstable_Config } from "wrangler";
import { type Ended, runProgram } from "./programs.ts";
import { QUIET, type Tools } from "./tools.ts";

/** The arguments that choose a Worker's config and its account. */
export interface Choice {
  env?: string;
  config?: string;
  cwd?: string;
  profile?: string;
  envFiles: string[];
}

export const flag = (name: string, value: string | undefined): string[] =>
  value === undefined ? [] : [`--${name}=${value}`];

/** Left to themselves, `deploy` follows a redirect or looks beside its script, and `secret list` does neither. */
export function findConfig({ wrangler }: Tools, cwd: string): string {
  const found = wrangler.experimental_readRawConfig({ script: join(cwd, "any") }, { useRedirectIfAvailable: true });
  if (found.redirected) {
    throw new Error(
      `${found.deployConfigPath} redirects to ${found.configPath}. Name the one to deploy with --config.`,
    );
  }
  if (!found.configPath) throw new Error(`There is no wrangler.toml in ${cwd}. Make a project: postern init DIR`);
  return found.configPath;
}

/** What Wrangler says went wrong, without its help and the place of its log. */
export function complaintOf({ stdout, stderr }: Ended): string {
  const [, error] = /\[ERROR\] (.*?)(?:\n\W*Logs were written|$)/s.exec(stderr) ?? [];
  return (error ?? stderr + stdout).replace(/\n\s*\n/g, "\n").trim();
}

export class Wrangler {
  readonly #tools: Tools;
  readonly #flags: string[];
  readonly #options: { cwd: string; env: NodeJS.ProcessEnv; signal: AbortSignal };
  readonly #config: string;
  /** The environment, wherever it was chosen. */
  readonly env: string | undefined;

  /**
   * `secret list --name a --env b` reads the Worker "a-b", where `deploy` writes "a". So the environment is chosen by
   * CLOUDFLARE_ENV, and the files that `--env` would load are named.
   */
  constructor(tools: Tools, { cwd: folder = ".", config, env, envFiles, profile }: Choice, signal: AbortSignal) {
    const cwd = resolve(folder);
    if (!existsSync(cwd)) throw new Error(`--cwd: there is no folder ${cwd}.`);
    const isThere = (name: string): boolean => existsSync(resolve(cwd, name));
    const implied = [".env", ".env.local", ...(env ? [`.env.${env}`, `.env.${env}.local`] : [])].filter(isThere);
    const files = envFiles.length > 0 ? envFiles : implied;
    const inFiles = files.filter(isThere).map((file) => util.parseEnv(readFileSync(resolve(cwd, file), "utf8")));
    this.env = (env ?? Object.assign({}, ...inFiles, process.env).CLOUDFLARE_ENV) || undefined;
    this.#tools = tools;
    this.#options = { cwd, signal, env: { ...QUIET, ...process.env, ...(env && { CLOUDFLARE_ENV: env }) } };
    this.#config = config === undefined ? findConfig(tools, cwd) : resolve(cwd, config);
    this.#flags = [
      ...flag("config", this.#config),
      ...flag("profile", profile),
      ...(env === "" ? ["--env", ""] : []),
      ...(env || envFiles.length > 0 ? files.flatMap((file) => flag("env-file", file)) : []),
    ];
  }

  config(): Unstable_Config {
    return this.#tools.wrangler.unstable_readConfig(
      { config: this.#config, env: this.env ?? "" },
      { hideWarnings: true },
    );
  }

  /** Nobody can be prompted here, so a choice between accounts is an error and not a guess. */
  ask(command: string[], variables: NodeJS.ProcessEnv = {}): Promise<Ended> {
    const env = { ...this.#options.env, WRANGLER_LOG: "log", ...variables };
    return runProgram(process.execPath, [this.#tools.program, ...command, ...this.#flags], { ...this.#options, env });
  }

  /** In the operator's terminal. */
  async run(command: string[]): Promise<number | null> {
    const options = { ...this.#options, stdio: "inherit" } as const;
    return (await runProgram(process.execPath, [this.#tools.program, ...command, ...this.#flags], options)).status;
  }
}
