// Runs npm as one line of progress, and shows what it printed only if it fails.
import { runProgram } from "../programs.ts";

export async function npm(title: string, args: string[], cwd: string, signal: AbortSignal): Promise<void> {
  const [start, isWindows] = [Date.now(), process.platform === "win32"];
  // npm warns that Wrangler wants a newer Node than the machine's. That Node is among the packages.
  const words = [...args, "--no-audit", "--no-fund", "--loglevel=error"];
  // Under npx these describe another install, and npm would take them for its own settings.
  const isInherited = (name: string): boolean => /^npm_config_(package|call|yes|local_prefix|global)$/i.test(name);
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !isInherited(name)));
  process.stderr.write(`${title}… `);
  const options = { cwd, env, signal, shell: isWindows };
  const ended = await runProgram("npm", isWindows ? words.map((it) => `"${it}"`) : words, options).catch(
    (error: NodeJS.ErrnoException) => error,
  );
  const isDone = !(ended instanceof Error) && ended.status === 0;
  console.error(isDone ? `done in ${Math.round((Date.now() - start) / 1000)} s` : "failed");
  if (isDone) return;
  if (ended instanceof Error)
    throw ended.code === "ENOENT" ? new Error("npm is not on PATH. It comes with Node.") : ended;
  console.error((ended.stdout + ended.stderr).trimEnd());
  throw new Error(`"npm ${args[0]}" failed, and its output above says why.`);
}
