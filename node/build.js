// Builds the addon for this platform with Cargo: `node node/build.js`.

'use strict';

const { spawnSync } = require('node:child_process');
const { copyFileSync, renameSync } = require('node:fs');
const path = require('node:path');
const { ADDON } = require('./addon-path.js');

function build() {
  const options = [
    'build',
    '--release',
    '--locked',
    '--package=dxhash-node',
    '--message-format=json-render-diagnostics',
  ];
  const cargo = spawnSync('cargo', options, {
    cwd: path.dirname(__dirname),
    stdio: ['ignore', 'pipe', 'inherit'],
    encoding: 'utf8',
    maxBuffer: 1 << 28,
  });
  if (cargo.status !== 0) {
    console.error(`dxhash: cannot build the addon, which needs Rust 1.95 or later. ${cargo.error?.message ?? ''}`);
    process.exit(1);
  }
  const messages = cargo.stdout
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
  const library = messages.findLast((message) => message.target?.name === 'dxhash_node').filenames[0];
  // Writing over an addon that a process has loaded would crash that process.
  copyFileSync(library, `${ADDON}.part`);
  renameSync(`${ADDON}.part`, ADDON);
}

build();
