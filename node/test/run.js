// Runs the unit tests on one back end, in any shell: `node node/test/run.js addon|wasm`.

'use strict';

const { spawnSync } = require('node:child_process');
const { readdirSync } = require('node:fs');
const path = require('node:path');
const { skip } = require('./wasm-built.js');

if (skip && process.argv[2] === 'wasm') {
  console.log(skip);
  process.exit();
}

const files = readdirSync(__dirname).filter((name) => name.endsWith('.test.js'));
const { status } = spawnSync(process.execPath, ['--test', ...files.map((name) => path.join(__dirname, name))], {
  stdio: 'inherit',
  env: { ...process.env, DXHASH_BACKEND: process.argv[2] },
});
process.exitCode = status ?? 1;
