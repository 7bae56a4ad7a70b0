// Both flows in an Express app that parses bodies itself.
import { createAuthHandler, createMemoryPendingStore, toNodeHandler } from "@postern/auth/server";
import express from "express";
import { clients, hooks, signUp } from "./app.js";

const port = Number(process.env.PORT ?? 3000);
const baseUrl = `http://localhost:${port}/auth`;
const auth = createAuthHandler({ baseUrl, pendingStore: createMemoryPendingStore(), clients, ...hooks });

const app = express().use(express.json(), express.urlencoded());
app.use("/auth", toNodeHandler(auth)).all("/signup", toNodeHandler(signUp));
app.listen(port, "127.0.0.1", () => console.log(`Listening at ${baseUrl}`));
