// The port of a local server.
import { once } from "node:events";
import { createServer } from "node:net";
import { readNumber } from "../flags.ts";

/** `command` takes `--port`. For 0, the system chooses. */
export async function freePort(typed: string | undefined, command: string): Promise<number> {
  const wanted = readNumber("--port", typed ?? "8787", 0, 65_535);
  const probe = createServer().listen(wanted, "127.0.0.1");
  await once(probe, "listening").catch(({ code }: NodeJS.ErrnoException) => {
    const cause = code === "EADDRINUSE" ? "is in use" : `cannot be opened (${code})`;
    throw new Error(`Port ${wanted} ${cause}. Choose another: ${command} --port ${wanted === 8788 ? 8789 : 8788}`);
  });
  const { port } = probe.address() as { port: number };
  await once(probe.close(), "close");
  return port;
}
