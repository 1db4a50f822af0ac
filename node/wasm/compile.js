// Where the compiled module comes from.

'use strict';

const { fromHex } = require('../bytes.js');

/** @type {WebAssembly.Module | undefined} */
let supplied;

/** A text is all that every bundler takes along. */
function embedded() {
  try {
    return require('./embedded.js').hex;
  } catch (cause) {
    // Within a `try`, a missing file does not stop a bundler either.
    throw new Error('the package was built without its WebAssembly module', { cause });
  }
}

const compile = () => supplied ?? new WebAssembly.Module(fromHex(embedded()));

/** @param {WebAssembly.Module} compiled */
function supply(compiled) {
  supplied = compiled;
}

module.exports = { compile, supply };
