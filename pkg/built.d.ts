// The files that the build makes from the Rust crates. Their types are the crates' `#[wasm_bindgen]` items.

declare module "*.wasm" {
  const module: WebAssembly.Module;
  export default module;
}

declare module "*/base64.js" {
  const wasm: string;
  export default wasm;
}

declare module "*/wasm2js.js" {
  export default function instantiate(imports: WebAssembly.Imports): WebAssembly.Exports;
}
