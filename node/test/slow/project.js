// A user's project, outside the checkout, with the package installed from its tarball.

'use strict';

const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const { createRequire } = require('node:module');
const { tmpdir } = require('node:os');
const path = require('node:path');

const ROOT = path.resolve(__dirname, '../../..');
const HOSTS = path.join(ROOT, 'node/test/hosts');
const { DXHASH_BACKEND: _, NODE_TEST_CONTEXT: __, ...inherited } = process.env;
const ENV = { ...inherited, NEXT_TELEMETRY_DISABLED: '1', npm_config_update_notifier: 'false' };

/** Requires a bundler, a framework or a driver. */
const host = createRequire(`${HOSTS}/`);

function run(cwd, command, args, env = {}) {
  const { status, stdout, stderr, error } = spawnSync(command, args, {
    cwd,
    encoding: 'utf8',
    env: { ...ENV, ...env },
  });
  assert.equal(status, 0, `${error ?? ''}${stdout}${stderr}`);
  return stdout.trim();
}

const scratch = fs.realpathSync(fs.mkdtempSync(path.join(tmpdir(), 'dxhash-')));
process.on('exit', () => fs.rmSync(scratch, { recursive: true }));

const emptyFolder = () => fs.mkdtempSync(path.join(scratch, 'folder-'));

function write(folder, files) {
  for (const [name, text] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    fs.writeFileSync(path.join(folder, name), text);
  }
}

const tarball = path.join(
  scratch,
  run(ROOT, 'npm', ['pack', '--silent', '--ignore-scripts', `--pack-destination=${scratch}`]),
);

function project(files) {
  const folder = emptyFolder();
  write(folder, { 'package.json': '{}', ...files });
  run(folder, 'npm', ['install', '--offline', '--ignore-scripts', '--no-audit', '--no-fund', tarball]);
  return folder;
}

module.exports = { ENV, HOSTS, ROOT, emptyFolder, host, project, run, write };
