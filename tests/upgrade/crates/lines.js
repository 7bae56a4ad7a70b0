// The crates' public surface as lines, each a fact that a program may rely on, and the lines that a change breaks.
import { definitionOf, isHidden, isNonExhaustive, publicItems, variantOf } from "./paths.js";
import { syntaxOf } from "./syntax.js";

/** Traits that the compiler or a macro adds and no program names. They differ from one toolchain to the next. */
const INCIDENTAL = /::(StructuralPartialEq|TrivialClone)$|^trait wasm_bindgen::(?!cast::JsCast$)/;
const AUTOMATIC = /::(Send|Sync)$/;

const kindOf = (item) => variantOf(item.inner)[0];
const closed = (name, members) =>
  `exhaustive ${name} { ${members
    .map((it) => it.name)
    .sort()
    .join(", ")} }`;

/**
 * An item goes by the first of its public paths, of those in `snapshot` if it has any there. So neither the place
 * where it is defined nor a new path to it changes a line.
 */
function namesOf(items, snapshot) {
  const known = new Set(snapshot.filter((line) => line.startsWith("path ")).map((line) => line.split(" ")[1]));
  const first = (paths) => paths.toSorted((a, b) => a.length - b.length || (a < b ? -1 : 1))[0];
  const nameOf = ({ paths }) => first(paths.filter((path) => known.has(path))) ?? first(paths);
  return new Map([...items].map(([definition, found]) => [definition, nameOf(found)]));
}

class Describer {
  lines = [];
  /** Counts references to items of these crates that have no public path. */
  #unnamed = 0;

  constructor(document, names, crates) {
    this.document = document;
    this.syntax = syntaxOf(({ id, path }) => {
      const definition = definitionOf(document, id);
      const defined = document.paths[id]?.path;
      const isOurs = !defined || crates.includes(defined[0]);
      if (isOurs && names.has(definition)) return names.get(definition);
      if (isOurs) this.#unnamed += 1;
      return (defined ?? path.split("::")).at(-1);
    });
  }

  #all = (ids) => ids.map((id) => this.document.index[id]);

  #declare(item, name) {
    this.lines.push(`${kindOf(item)} ${name}${this.syntax.declaration(item)}`);
    if (item.inner.function?.header.is_const) this.lines.push(`const ${name}`);
  }

  item(item, name) {
    this.#declare(item, name);
    const [kind, inner] = variantOf(item.inner);
    if (kind === "struct" || kind === "variant") this.#fields(item, name, inner.kind);
    if (kind === "enum") this.#variants(item, name, this.#all(inner.variants));
    if (kind === "trait") this.#trait(name, inner);
    for (const impl of this.#all(inner.impls ?? inner.implementations ?? [])) this.#impl(impl, name);
  }

  /** With no private field, a program can build one and take it apart whole. */
  #fields(item, name, shape) {
    const { fields: ids = shape.tuple ?? [], has_stripped_fields } = shape.plain ?? shape.struct ?? {};
    const fields = this.#all(ids.filter((id) => id !== null));
    for (const field of fields.filter((it) => !isHidden(it))) this.#declare(field, `${name}.${field.name}`);
    if (!(has_stripped_fields || ids.includes(null) || isNonExhaustive(item))) this.lines.push(closed(name, fields));
  }

  #variants(item, name, variants) {
    for (const variant of variants.filter((it) => !isHidden(it))) this.item(variant, `${name}::${variant.name}`);
    if (!isNonExhaustive(item)) this.lines.push(closed(name, variants));
  }

  #trait(name, { items, is_dyn_compatible }) {
    if (is_dyn_compatible) this.lines.push(`dyn ${name}`);
    for (const member of this.#all(items)) {
      const { function: method, assoc_type, assoc_const } = member.inner;
      if (!isHidden(member)) this.#declare(member, `${name}::${member.name}`);
      if (!(method?.has_body || assoc_type?.type || assoc_const?.value))
        this.lines.push(`required ${name} ${member.name}`);
    }
  }

  #impl(item, name) {
    const { impl } = item.inner;
    const trait = (impl.trait && definitionOf(this.document, impl.trait.id)) ?? "";
    if (isHidden(item) || impl.blanket_impl || impl.is_negative || INCIDENTAL.test(trait)) return;
    if (impl.is_synthetic && !AUTOMATIC.test(trait)) return;
    const before = this.#unnamed;
    const heading = this.syntax.heading(impl);
    if (this.#unnamed > before) return;
    if (impl.trait) this.lines.push(heading);
    for (const member of this.#all(impl.items).filter((it) => !isHidden(it))) {
      if (impl.trait && !member.inner.assoc_type) continue;
      this.#declare(member, heading === `impl ${name}` ? `${name}::${member.name}` : `<${heading}>::${member.name}`);
    }
  }
}

export function surfaceOf(documents, snapshot = []) {
  const items = publicItems(documents);
  const names = namesOf(items, snapshot);
  const crates = documents.map(({ index, root }) => index[root].name);
  const lines = [...items].flatMap(([definition, { document, item, paths }]) => {
    const name = names.get(definition);
    // A module's items are listed under each of its paths, so which module a path leads to does not matter.
    if (item?.inner.module) return paths.map((path) => `module ${path}`);
    const describer = new Describer(document, names, crates);
    if (item) describer.item(item, name);
    return [...paths.map((path) => (path === name ? `path ${path}` : `path ${path} = ${name}`)), ...describer.lines];
  });
  return [...new Set(lines)].sort();
}

/** Each line that has gone, and each new demand on those who implement a trait. A demand may be dropped. */
export function breaksOf(documents, snapshot) {
  const [then, now] = [new Set(snapshot), new Set(surfaceOf(documents, snapshot))];
  const isDemand = (line) => line.startsWith("required ");
  return [
    ...[...then.difference(now)].filter((line) => !isDemand(line)),
    ...[...now.difference(then)].filter((line) => isDemand(line) && then.has(`path ${line.split(" ")[1]}`)),
  ];
}
