#!/usr/bin/env node
// The entry of the `postern` command.
import { printStoredToken } from "./shortcut.ts";

const argv = process.argv.slice(2);
if (!printStoredToken(argv)) process.exitCode = await (await import("./postern.ts")).postern(argv);
