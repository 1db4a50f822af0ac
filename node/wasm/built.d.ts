// The two forms of the module that build.js writes.

declare module '*/embedded.js' {
  export const hex: string;
}

declare module '*.wasm?module' {
  const compiled: WebAssembly.Module;
  export default compiled;
}
