// Writes rustdoc's types and signatures as Rust, with no parameter names. What it does not know is an error.
import { variantOf } from "./paths.js";

const listed = (open, parts, close = "") => (parts.length > 0 ? `${open}${parts.join(", ")}${close}` : "");

function choose(value, cases) {
  const [kind, inner] = variantOf(value);
  if (!(kind in cases)) throw new Error(`Rustdoc's JSON has a new form: ${JSON.stringify(value)}`);
  return cases[kind](inner);
}

/** `nameOf` gives the name of the item that a reference is to. */
export function syntaxOf(nameOf) {
  const returning = (output) => (output ? ` -> ${type(output)}` : "");
  const path = (reference) => nameOf(reference) + args(reference.args);
  const expression = ({ expr }) => expr;

  function args(given) {
    if (!given) return "";
    const argument = (it) => choose(it, { lifetime: String, type, const: expression });
    const equality = (term) => ` = ${choose(term, { type, constant: expression })}`;
    const constraint = (it) => it.name + choose(it.binding, { equality, constraint: (all) => `: ${bounds(all)}` });
    return choose(given, {
      angle_bracketed: (it) => listed("<", [...it.args.map(argument), ...it.constraints.map(constraint)], ">"),
      parenthesized: ({ inputs, output }) => `(${inputs.map(type).join(", ")})${returning(output)}`,
    });
  }

  function bounds(all) {
    const trait_bound = ({ trait, modifier }) => (modifier === "maybe" ? "?" : "") + path(trait);
    const use = (captured) => `use<${captured.map((it) => variantOf(it)[1]).join(", ")}>`;
    return all
      .map((it) => choose(it, { trait_bound, outlives: String, use }))
      .sort()
      .join(" + ");
  }

  function type(given) {
    return choose(given, {
      resolved_path: path,
      generic: String,
      primitive: String,
      tuple: (all) => `(${all.map(type).join(", ")})`,
      slice: (it) => `[${type(it)}]`,
      array: (it) => `[${type(it.type)}; ${it.len}]`,
      impl_trait: (all) => `impl ${bounds(all)}`,
      dyn_trait: (it) =>
        `dyn ${[...it.traits.map(({ trait }) => path(trait)), it.lifetime].filter(Boolean).join(" + ")}`,
      borrowed_ref: (it) => `&${it.lifetime ? `${it.lifetime} ` : ""}${it.is_mutable ? "mut " : ""}${type(it.type)}`,
      raw_pointer: (it) => `*${it.is_mutable ? "mut" : "const"} ${type(it.type)}`,
      function_pointer: ({ sig }) => `fn${signature(sig)}`,
      qualified_path: (it) => `${type(it.self_type)}::${it.name}${args(it.args)}`,
    });
  }

  const signature = ({ inputs, output }) => {
    const input = ([name, it]) => (name === "self" ? `self: ${type(it)}` : type(it));
    return `(${inputs.map(input).join(", ")})${returning(output)}`;
  };
  const bounded = (name, all) => (all ? `${name}: ${all}` : name);

  function parameters({ params }) {
    const parameter = ({ name, kind }) =>
      choose(kind, {
        lifetime: ({ outlives }) => bounded(name, outlives.join(" + ")),
        type: (it) => bounded(name, bounds(it.bounds)) + (it.default ? ` = ${type(it.default)}` : ""),
        const: (it) => `const ${name}: ${type(it.type)}`,
      });
    return listed("<", params.filter(({ kind }) => !kind.type?.is_synthetic).map(parameter), ">");
  }

  function where({ where_predicates }) {
    const predicate = (given) =>
      choose(given, {
        bound_predicate: (it) => bounded(type(it.type), bounds(it.bounds)),
        lifetime_predicate: (it) => bounded(it.lifetime, it.outlives.join(" + ")),
      });
    return listed(" where ", where_predicates.map(predicate).sort());
  }

  const generics = (given) => parameters(given) + where(given);

  /** What follows an item's name where it is declared. */
  const declaration = ({ inner }) =>
    choose(inner, {
      function: ({ generics: own, sig, header }) =>
        `${parameters(own)}${signature(sig)}${where(own)}${header.is_async ? " async" : ""}${header.is_unsafe ? " unsafe" : ""}`,
      struct: (it) => generics(it.generics),
      enum: (it) => generics(it.generics),
      trait: (it) => bounded(parameters(it.generics), bounds(it.bounds)) + where(it.generics),
      type_alias: (it) => `${generics(it.generics)} = ${type(it.type)}`,
      assoc_type: (it) => bounded(generics(it.generics), bounds(it.bounds)) + (it.type ? ` = ${type(it.type)}` : ""),
      struct_field: (it) => `: ${type(it)}`,
      constant: (it) => `: ${type(it.type)}`,
      assoc_const: (it) => `: ${type(it.type)}`,
      static: (it) => `: ${type(it.type)}`,
      variant: ({ kind }) => ({ plain: "", tuple: "(..)", struct: " {..}" })[variantOf(kind)[0]],
      module: () => "",
      macro: () => "",
    });

  const heading = (impl) =>
    `impl${parameters(impl.generics)} ${impl.trait ? `${path(impl.trait)} for ` : ""}${type(impl.for)}${where(impl.generics)}`;

  return { declaration, heading };
}
