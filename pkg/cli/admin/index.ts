export async function run(_argv: string[], _signal: AbortSignal): Promise<number> {
  throw new Error("There is no such command.");
}
