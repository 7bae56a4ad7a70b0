// The reply for when Rust could not be asked.

export function unavailable(): { status: number; headers: [string, string][]; body: string } {
  return {
    status: 503,
    headers: [
      ["content-type", "application/json"],
      ["retry-after", "2"],
      ["cache-control", "no-store"],
      ["access-control-allow-origin", "*"],
    ],
    body: JSON.stringify({
      error: "temporarily_unavailable",
      error_description: "The service could not finish this. Try again in a moment.",
    }),
  };
}
