// Notes the WASM instances that the Worker is about to make: how many, and the memory of the last.
export const seen = { instances: 0 };

WebAssembly.Instance = class extends WebAssembly.Instance {
  constructor(module, imports) {
    super(module, imports);
    seen.instances += 1;
    seen.memory = this.exports.memory;
  }
};
