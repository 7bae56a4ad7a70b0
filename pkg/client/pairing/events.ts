// Waits for word that a token may have been revoked. A broken connection counts as word: the caller asks again.

export interface Source {
  url: string;
  token: string;
  /** The Worker gives one for a WebSocket, which lets its object sleep. A Node tool streams: a handler cannot upgrade. */
  ticket?: string;
  signal: AbortSignal;
  send: typeof fetch;
}

function bySocket({ url, ticket, signal }: Source): Promise<void> {
  const socket = new WebSocket(`${url.replace(/^http/, "ws")}?ticket=${ticket}`);
  const close = (): void => socket.close();
  signal.addEventListener("abort", close);
  return new Promise<unknown>((resolve) => Object.assign(socket, { onmessage: resolve, onclose: resolve })).then(() => {
    signal.removeEventListener("abort", close);
    close();
  });
}

async function byStream({ url, token, signal, send }: Source): Promise<void> {
  await (await send(url, { headers: { authorization: `Bearer ${token}` }, signal })).text();
}

export async function nextEvent(source: Source): Promise<void> {
  if (source.signal.aborted) return;
  if (source.ticket) return bySocket(source);
  // A browser allows six connections to a host, so one tab listens for each token. The others hear through the store.
  const { locks } = globalThis.navigator ?? {};
  const name = source.url + source.token.slice(-8);
  await (locks ? locks.request(name, { signal: source.signal }, () => byStream(source)) : byStream(source));
}
