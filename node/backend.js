// Picks the back end: this platform's addon, or else WebAssembly. backend.d.ts declares what both offer.
//
// No file of the package requires a module of Node's or an addon, so that any bundler can take it for any runtime.

'use strict';

const { failure, wrongValue } = require('./errors.js');

function forcedBackend() {
  try {
    return globalThis.process?.env?.DXHASH_BACKEND;
  } catch {
    // Deno throws where it has no permission to read the environment.
    return undefined;
  }
}

function load() {
  const forced = forcedBackend();
  if (forced && forced !== 'addon' && forced !== 'wasm') throw wrongValue('DXHASH_BACKEND', 'addon or wasm', forced);
  /** @type {unknown[]} */
  const causes = [];
  try {
    if (forced !== 'wasm') return require('./addon.js');
  } catch (cause) {
    causes.push(cause);
  }
  try {
    if (forced !== 'addon') return require('./wasm/calls.js');
  } catch (cause) {
    causes.push(cause);
  }
  const missing = { addon: 'no addon', wasm: 'no WebAssembly module', '': 'no addon or WebAssembly module' }[
    forced ?? ''
  ];
  const script = `${typeof __dirname === 'string' ? __dirname : 'node_modules/dxhash/node'}/build`;
  throw failure(
    'ERR_DXHASH_NO_ADDON',
    `dxhash has ${missing} that loads here. To build one, install Rust and run: node ${JSON.stringify(`${script}.js`)}`,
    { cause: causes.length === 1 ? causes[0] : new AggregateError(causes) },
  );
}

module.exports = load();
