// The body of a request to the library, within its limit.
import { readBytes } from "../body.ts";

export const MAX_BODY: number = 64 * 1024;
const EMPTY = new Uint8Array();

/** The body, or undefined if it is too long. One that was cut off reads as empty. */
export async function readBody(request: Request): Promise<Uint8Array | undefined> {
  if (request.method !== "POST") return EMPTY;
  const declared = Number(request.headers.get("content-length") ?? Number.NaN);
  if (declared > MAX_BODY) return undefined;
  try {
    return declared >= 0 ? new Uint8Array(await request.arrayBuffer()) : await readBytes(request, MAX_BODY);
  } catch {
    return EMPTY;
  }
}
