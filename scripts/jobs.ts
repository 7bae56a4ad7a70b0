// The jobs of a build. Each runs as a process of its own, so that all that it and its tools print can be kept back.
const wasm = (): Promise<typeof import("./wasm.ts")> => import("./wasm.ts");
const bundles = (): Promise<typeof import("./bundle.ts")> => import("./bundle.ts");

const JOBS = {
  tools: async () => (await wasm()).buildTools(),
  client: async () => (await wasm()).buildClient(),
  servers: async () => (await wasm()).buildServers(),
  quick: async () => (await wasm()).buildQuickly(),
  dist: async () => (await bundles()).bundle(),
  quickDist: async () => (await bundles()).bundleToServe(),
};

export type Job = keyof typeof JOBS;

await JOBS[process.argv[2] as Job]();
