// `postern admin export`.
import { UsageError } from "../arguments.ts";
import type { Subcommands } from "./command.ts";
import { progress, write } from "./output.ts";

export const EXPORT: Subcommands = {
  named: {},
  usual: {
    async run({ api }) {
      if (process.stdout.isTTY) throw new UsageError("Send the export to a file: postern admin export > backup.jsonl");
      const [shown, counts] = [progress(), { account: 0, grant: 0, client: 0 }];
      const summary = (): string => `accounts: ${counts.account}, grants: ${counts.grant}, clients: ${counts.client}`;
      try {
        for await (const { lines } of api.pages<{ lines: string[] }>("/export")) {
          await write(lines.map((line) => `${line}\n`).join(""));
          for (const line of lines) {
            const [, type] = /^\{"type":"(?:registered_)?(account|grant|client)"/.exec(line) ?? [];
            if (type) counts[type as keyof typeof counts] += 1;
          }
          shown.show(`Exporting. So far ${summary()}`);
        }
      } finally {
        shown.end();
      }
      console.error(`Exported ${summary()}. Only the same ROOT_SECRET can restore it.`);
      return 0;
    },
  },
};
