// What `postern init` asks, what it takes when nobody is asked, and what it accepts.
import { basename } from "node:path";
import { UsageError } from "../../arguments.ts";
import { isLoopback } from "../local/settings.ts";
import { ask } from "../questions.ts";

export interface Answers {
  name: string;
  "client-id": string;
  /** Empty until it is known, and so is `admin`. */
  issuer: string;
  admin: string;
}

interface Question {
  text: string;
  usual(folder: string, earlier: Partial<Answers>): string;
  /** The answer as it is written down, or undefined if it is not `wanted`. */
  read(typed: string): string | undefined;
  wanted: string;
}

/** As a Worker and an npm package may be named. */
export function slugOf(text: string): string {
  const letters = text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
  return (
    letters
      .replace(/[^a-z0-9]+/g, "-")
      .slice(0, 50)
      .replace(/^-|-$/g, "") || "postern"
  );
}

function readIssuer(typed: string): string | undefined {
  const text = typed.includes("://") ? typed : `https://${typed}`;
  const url = URL.canParse(text) && !isLoopback(text) ? new URL(text) : undefined;
  // It goes into a route's pattern and into commands, where `*`, `$` or a quote would mean something.
  const isPlain = url?.hostname.includes(".") && /^https:\/\/[\w.-]+(:\d+)?\/[\w.~%/-]*$/.test(url.href);
  return isPlain ? url?.href.replace(/\/+$/, "") : undefined;
}

const QUESTIONS: Record<keyof Answers, Question> = {
  name: {
    text: "What is your service called?",
    usual(folder) {
      const words = slugOf(basename(folder))
        .replace(/-(auth|server)$/, "")
        .replaceAll("-", " ");
      return words.replace(/\b[a-z]/g, (letter) => letter.toUpperCase());
    },
    read: (typed) => (/^[^\p{Cc}\p{Cs}]{1,80}$/u.test(typed) ? typed : undefined),
    wanted: "one line of up to 80 characters",
  },
  "client-id": {
    text: "Which client id will your program use?",
    usual: (_, { name = "" }) => `${slugOf(name)}-cli`,
    read: (typed) => (/^\w[\w.-]{0,63}$/.test(typed) ? typed : undefined),
    wanted: "letters, digits, dots and hyphens, such as acme-cli",
  },
  issuer: {
    text: "What will the server's public URL be? Press Enter to say later.",
    usual: () => "",
    read: readIssuer,
    wanted: "a public https URL with no query or special character, such as https://auth.example.com",
  },
  admin: {
    text: "What is the first admin's email address? Press Enter to say later.",
    usual: () => "",
    read: (typed) => (/^[^\s@\p{C}"<>,]+@[^\s@\p{C}"<>,]+\.[^\s@\p{C}"<>,]+$/u.test(typed) ? typed : undefined),
    wanted: "an email address",
  },
};

/** Asks for what the flags leave open, if there is a `signal` to ask under. */
export async function answersFor(folder: string, flags: Partial<Answers>, asking?: AbortSignal): Promise<Answers> {
  const answers: Partial<Answers> = {};
  const questions = Object.entries(QUESTIONS) as [keyof Answers, Question][];
  for (const [key, { read, wanted }] of questions) {
    const typed = flags[key];
    if (typed === undefined) continue;
    answers[key] = read(typed.trim());
    if (answers[key] === undefined) throw new UsageError(`--${key} must be ${wanted}, not ${JSON.stringify(typed)}.`);
  }
  for (const [key, { text, usual, read, wanted }] of questions) {
    while (answers[key] === undefined) {
      const fallback = usual(folder, answers);
      const typed = asking ? await ask(text, fallback, asking) : fallback;
      answers[key] = typed === fallback ? typed : read(typed);
      if (answers[key] === undefined) console.error(`That must be ${wanted}.`);
    }
  }
  return answers as Answers;
}
