// What the command draws on stderr.
import { encode } from "uqr";
import type { DevicePrompt } from "../wire.ts";

const STYLES = { bold: "1", dim: "2", red: "31", yellow: "33", cyan: "36", paper: "97;40" } as const;

const isLive = process.stderr.isTTY && process.env.TERM !== "dumb";
const hasColor = isLive && !process.env.NO_COLOR;

export function paint(style: keyof typeof STYLES, text: string): string {
  return hasColor ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text;
}

export function warn(message: string): void {
  console.error(`${isLive ? "\r" : ""}${paint("yellow", `Warning: ${message}`.padEnd(50))}`);
}

/** Two rows of the code a line. The light squares are the drawn ones, as most terminals are dark. */
export function qrCode(link: string): string {
  const { data } = encode(link, { border: 2 });
  const lines = data
    .filter((_, y) => y % 2 === 0)
    .map((row, line) => {
      const cells = row.map((isDark, x) => " ▄▀█"[(isDark ? 0 : 2) + ((data[line * 2 + 1]?.[x] ?? true) ? 0 : 1)]);
      return `  ${paint("paper", cells.join(""))}`;
    });
  return lines.join("\n");
}

export function showCode({ user_code, verification_uri, verification_uri_complete }: DevicePrompt): void {
  const link = verification_uri_complete ?? verification_uri;
  if (link.length <= 200) console.error(`\n${qrCode(link)}`);
  console.error(`\n  Open  ${paint("cyan", link)}\n  Code  ${paint("bold", user_code)}\n`);
}

/** Shows the time that is left until the function that it returns is called. A log gets one line. */
export function countDown(label: string, seconds: number): () => void {
  const end = Date.now() + seconds * 1000;
  const line = (): string => {
    const left = Math.max(0, Math.round((end - Date.now()) / 1000));
    return `${label} (${Math.floor(left / 60)}:${String(left % 60).padStart(2, "0")} left)`;
  };
  if (!isLive) {
    console.error(line());
    return () => {};
  }
  // The cursor is left at the start, so that anything else that prints takes the line over.
  const draw = (text: string): void => void process.stderr.write(`${paint("dim", text.padEnd(48))}\r`);
  const timer = setInterval(() => draw(line()), 1000);
  draw(line());
  return () => {
    clearInterval(timer);
    draw("");
  };
}

const said = new Set<string>();

/** A command reads its store several times, and each time finds the same thing wrong. */
export function warnOnce(message: string): void {
  if (!said.has(message)) warn(message);
  said.add(message);
}
