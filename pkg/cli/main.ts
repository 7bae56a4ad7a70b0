#!/usr/bin/env node
// The entry of the `postern` command.
process.exitCode = await (await import("./postern.ts")).postern(process.argv.slice(2));

export {};
