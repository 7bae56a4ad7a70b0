/** The groups of files that import one another in a circle, from a map of each file to those that it imports. */
export function circlesOf(imports) {
  const reach = (name, seen = new Set()) => {
    for (const other of imports.get(name)) if (!seen.has(other)) reach(other, seen.add(other));
    return seen;
  };
  const reached = new Map([...imports.keys()].map((name) => [name, reach(name)]));
  const circles = [...reached].map(([name, all]) => [...all].filter((other) => reached.get(other).has(name)).sort());
  return [...new Map(circles.map((circle) => [JSON.stringify(circle), circle])).values()].filter((it) => it.length > 0);
}
