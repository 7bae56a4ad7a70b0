// Finds every path by which a program can name an item, through re-exports and from crate to crate.

/** Rustdoc's enums are a string, or an object with one key. */
export const variantOf = (value) => (typeof value === "string" ? [value] : Object.entries(value)[0]);

const hasAttribute = (item, pattern) => pattern.test(JSON.stringify(item.attrs));
export const isHidden = (item) => hasAttribute(item, /doc\W+hidden/);
export const isNonExhaustive = (item) => hasAttribute(item, /non_exhaustive/);

/** Where an item is defined, which is the same in every crate's document. */
export function definitionOf(document, id) {
  const summary = document.paths[id];
  return summary && `${summary.kind} ${summary.path.join("::")}`;
}

/** For each definition that can be named: its `paths`, and its `item` and `document` if it is in one of these crates. */
export function publicItems(documents) {
  const [defined, found] = [new Map(), new Map()];
  for (const document of documents) {
    for (const item of Object.values(document.index).filter((it) => it.crate_id === 0 && document.paths[it.id]))
      defined.set(definitionOf(document, item.id), { document, item });
  }

  /** What a module or an enum holds, by name. An item of its own wins over one that a glob brings. */
  function contentsOf({ document, item }, within = []) {
    const members = (item.inner.module?.items ?? item.inner.enum?.variants ?? []).map((id) => document.index[id]);
    const [own, globbed] = [[], []];
    for (const member of members.filter((it) => !isHidden(it))) {
      const { id, name, is_glob, source } = member.inner.use ?? member;
      const definition = definitionOf(document, id) ?? `item ${source ?? name}`;
      // A private module has no entry in `paths`.
      const place = document.index[id] ? { document, item: document.index[id] } : defined.get(definition);
      if (!is_glob) own.push([name, definition]);
      else if (!place) throw new Error(`Cannot list what "pub use ${source}::*" brings.`);
      else if (!within.includes(place.item)) globbed.push(...contentsOf(place, [...within, place.item]));
    }
    return [...own, ...globbed.filter(([name]) => !own.some(([taken]) => taken === name))];
  }

  function visit(path, definition, within) {
    const place = defined.get(definition);
    if ((place && isHidden(place.item)) || within.includes(definition)) return;
    if (!found.has(definition)) found.set(definition, { ...place, paths: [] });
    found.get(definition).paths.push(path);
    for (const [name, inner] of place?.item.inner.module ? contentsOf(place) : [])
      visit(`${path}::${name}`, inner, [...within, definition]);
  }

  for (const document of documents)
    visit(document.index[document.root].name, definitionOf(document, document.root), []);
  return found;
}
