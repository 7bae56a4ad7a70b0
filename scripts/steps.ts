// Shows a job of the build as one line with its progress, and the job's whole log only if it fails.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import type { Job } from "./jobs.ts";
import { fail } from "./shell.ts";

/** Cargo's progress bar, which it draws into a pipe when it is told a width. */
const BAR = /^ *\w+ \[[=> ]*\] (\d+)\/(\d+).*\r/gm;
const WITH_BAR = { CARGO_TERM_PROGRESS_WHEN: "always", CARGO_TERM_PROGRESS_WIDTH: "80", CARGO_TERM_COLOR: "never" };

const isLive = process.stderr.isTTY && process.env.TERM !== "dumb";
const write = (text: string): void => void process.stderr.write(text);

export async function step(title: string, job: Job): Promise<void> {
  const start = Date.now();
  const elapsed = (): string => `${Math.round((Date.now() - start) / 1000)} s`;
  let [log, percent, shown] = ["", 0, 0];

  // A terminal's line is drawn again, and a log's grows by a mark for each quarter.
  const draw = (): void => {
    if (isLive) write(`\r${title}… ${percent > 0 ? `${percent}%, ` : ""}${elapsed()}\x1b[K`);
    else for (; shown + 25 <= Math.min(percent, 99); shown += 25) write(`${shown + 25}% `);
  };
  write(`${title}… `);
  const timer = setInterval(draw, 500);

  const child = spawn(process.execPath, [join(import.meta.dirname, "jobs.ts"), job], {
    stdio: ["ignore", "pipe", "pipe"],
    env: { ...process.env, ...WITH_BAR },
  });
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding("utf8").on("data", (text: string) => {
      log += text;
      for (const [, done, all] of text.matchAll(BAR)) percent = Math.floor((100 * Number(done)) / Number(all));
    });
  }
  const [status] = await once(child, "close");
  clearInterval(timer);
  write(`${isLive ? `\r${title}… \x1b[K` : ""}${status === 0 ? `done in ${elapsed()}` : "failed"}\n`);
  if (status !== 0)
    fail(
      log
        .replace(BAR, "")
        .replace(/^ *\r(?!\n)/gm, "")
        .trimEnd(),
    );
}
