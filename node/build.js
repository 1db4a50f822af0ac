// Builds the back ends with Cargo.
//
//   node node/build.js                 this platform's addon, and the WebAssembly module if Rust has its target
//   node node/build.js --addon PROFILE only the addon, in that profile of Cargo's
//   node node/build.js --embed FILE    only takes in a module that is built already

'use strict';

const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { parseArgs } = require('node:util');
const { ADDON } = require('./addon-path.js');

const ROOT = path.dirname(__dirname);
const WASM = 'wasm32-unknown-unknown';

/**
 * Returns the path of the library, or nothing if the build fails.
 * @type {(crate: string, options: string[]) => string | undefined}
 */
function build(crate, options) {
  const always = ['--locked', `--package=${crate}`, '--crate-type=cdylib', '--message-format=json-render-diagnostics'];
  const cargo = spawnSync('cargo', ['rustc', ...always, ...options], {
    cwd: ROOT,
    stdio: ['ignore', 'pipe', 'inherit'],
    encoding: 'utf8',
    maxBuffer: 1 << 28,
  });
  if (cargo.error) console.error(`dxhash: cannot run Cargo: ${cargo.error.message}`);
  if (cargo.status !== 0) return undefined;
  const messages = cargo.stdout.split('\n').filter(Boolean);
  return messages.map((line) => JSON.parse(line)).findLast((message) => message.filenames).filenames[0];
}

/**
 * Writing over an addon that a process has loaded would crash that process.
 * @type {(file: string, contents: Buffer | string) => void}
 */
function replace(file, contents) {
  fs.writeFileSync(`${file}.part`, contents);
  fs.renameSync(`${file}.part`, file);
}

/** @param {string} file */
function embed(file) {
  replace(path.join(__dirname, 'wasm/dxhash.wasm'), fs.readFileSync(file));
  // Hex keeps the bytes apart, and so gzips smaller than base64.
  replace(path.join(__dirname, 'wasm/embedded.js'), `exports.hex = '${fs.readFileSync(file, 'hex')}';\n`);
}

function hasWasmTarget() {
  const options = ['--print=target-libdir', `--target=${WASM}`];
  const rustc = spawnSync(process.env.RUSTC ?? 'rustc', options, { cwd: ROOT, encoding: 'utf8' });
  return rustc.status === 0 && fs.existsSync(rustc.stdout.trim());
}

/** @param {string} profile */
function buildAddon(profile) {
  const addon = build('dxhash-node', [`--profile=${profile}`]);
  if (addon) return replace(ADDON, fs.readFileSync(addon));
  console.error('dxhash: cannot build the addon, which needs Rust 1.100 or later.');
  process.exitCode = 1;
}

function buildBoth() {
  buildAddon('release');
  const wasm = hasWasmTarget() && build('dxhash-sys', ['--profile=wasm', `--target=${WASM}`]);
  if (wasm) embed(wasm);
  else if (!fs.existsSync(path.join(__dirname, 'wasm/embedded.js')))
    console.error(`dxhash: bundles and browsers need the WebAssembly module. For it, run: rustup target add ${WASM}`);
}

const { values } = parseArgs({ options: { addon: { type: 'string' }, embed: { type: 'string' } } });
if (values.addon !== undefined) buildAddon(values.addon);
else if (values.embed !== undefined) embed(values.embed);
else buildBoth();
