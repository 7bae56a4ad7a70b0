// Starts a program under a pseudo-terminal. All that it prints comes as stdout.
import { launch } from "./scratch.js";

const SPAWN = "import os, pty, sys; sys.exit(os.waitstatus_to_exitcode(pty.spawn(sys.argv[1:])))";

export const inTerminal = (program, args, options) => launch("python3", ["-c", SPAWN, program, ...args], options);
