// Both flows in a Fastify app, with the code page at a path of its own.
import { createAuthHandler, createMemoryPendingStore, toNodeHandler } from "@postern/auth/server";
import fastify from "fastify";
import { clients, hooks, signUp } from "./app.js";

const port = Number(process.env.PORT ?? 3000);
const baseUrl = `http://localhost:${port}/auth`;
const paths = { devicePage: "/activate" };
const auth = createAuthHandler({ baseUrl, paths, pendingStore: createMemoryPendingStore(), clients, ...hooks });

const app = fastify();
// Fastify refuses a form unless something parses it. @fastify/formbody will do too.
app.addContentTypeParser("application/x-www-form-urlencoded", { parseAs: "string" }, (_, body, done) =>
  done(null, body),
);
app.all("/auth/*", toNodeHandler(auth)).get("/activate", toNodeHandler(auth));
app.all("/signup", toNodeHandler(signUp));

await app.listen({ port, host: "127.0.0.1" });
console.log(`Listening at ${baseUrl}`);
