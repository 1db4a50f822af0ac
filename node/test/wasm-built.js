// Whether the tests of the WebAssembly back end can run.

'use strict';

const { existsSync } = require('node:fs');
const path = require('node:path');

const isBuilt = existsSync(path.join(__dirname, '../wasm/embedded.js'));

/** Why they are left out, or false. Under CI they run all the same, and fail. */
exports.skip =
  !isBuilt &&
  !process.env.CI &&
  'LEFT OUT: the tests of WebAssembly. For them, run: rustup target add wasm32-unknown-unknown';
