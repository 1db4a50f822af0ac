// Huge requests under a cap on memory and time, and long runs.

'use strict';

const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const { test } = require('node:test');
const dxhash = require('dxhash');

// The long runs measure memory, so their cap on time only ends a hang. An unoptimised build needs a minute on a slow CPU.
const SECONDS_FOR_A_LONG_RUN = 600;

/** Runs the code in a process whose memory may grow by only so much, and which is killed after so many CPU seconds. */
function outcome(backend, code, megabytes, seconds = 60) {
  const script = `
    const { Balancer, Cluster, DxHash } = require(${JSON.stringify(require.resolve('dxhash'))});
    const snapshot = Buffer.from('${Buffer.from(new dxhash.DxHash(0, { capacity: 2 ** 30 }).toBytes()).toString('hex')}', 'hex');
    const slots = (last) => JSON.stringify({ placement: 'slots', nodes: [{ name: 'a', weight: 2 ** 24, slots: ['0-' + last] }] });
    const [dx, cluster] = [new DxHash(2), new Cluster(['a', 'b'])];
    const used = require('node:fs').readFileSync('/proc/self/statm', 'utf8').split(' ')[0] * 4096;
    require('node:child_process').execFileSync('prlimit', ['--pid=' + process.pid, '--cpu=${seconds}', '--as=' + (used + ${megabytes} * 2 ** 20)]);
    (async () => { ${code} })().then(() => 'works', (error) => error.code ?? error).then((result) => {
      console.log(dx.equals(new DxHash(2)) && cluster.equals(new Cluster(['a', 'b'])) ? result : 'changed');
    });`;
  const env = { ...process.env, MALLOC_ARENA_MAX: '1', DXHASH_BACKEND: backend };
  // WebAssembly reserves its address space at the start, so it needs a cap of its own. V8's young heap is held
  // small, so that its growth does not pass for a leak.
  const flags = [
    '--expose-gc',
    '--max-semi-space-size=1',
    '--max-old-space-size=512',
    `--wasm-max-mem-pages=${16 * megabytes}`,
  ];
  return execFileSync(process.execPath, [...flags, '-e', script], { encoding: 'utf8', env }).trim();
}

for (const backend of ['addon', 'wasm']) {
  test(`each huge request works or fails cleanly on ${backend}`, () => {
    for (const [code, megabytes, expected] of [
      ['new DxHash(0, { capacity: 2 ** 30 })', 60, 'OUT_OF_MEMORY'],
      ['new DxHash(2 ** 30).lookup(1)', 400],
      ['DxHash.fromBytes(snapshot)', 60, 'OUT_OF_MEMORY'],
      ['DxHash.fromBytes(snapshot).add()', 400],
      ['dx.add(2 ** 30 - 1, 0.5)', 400, 'OUT_OF_MEMORY'],
      ['const one = new DxHash(); one.add(2 ** 30 - 1); one.lookupMany(new Uint32Array(1e5)); [...one]', 400],
      ['dx.replicas(1, 2 ** 53); cluster.replicas(1, Infinity, true)', 60],
      ['new DxHash(2 ** 30).replicas(1, Infinity)', 400, 'INVALID_VALUE'],
      ['Cluster.fromJson(slots(2 ** 24 - 1))', 60, 'OUT_OF_MEMORY'],
      ['Cluster.fromJson(slots(2 ** 24 - 1)).lookup(1)', 400],
      ['Cluster.fromJson(slots(2 ** 40))', 60, 'INVALID_STATE'],
      [`Cluster.fromJson('{"nodes":' + '['.repeat(1e6))`, 60, 'INVALID_STATE'],
      ['dx.lookupMany(new Array(2 ** 32 - 1))', 60, 'INVALID_VALUE'],
      ['dx.lookupMany((function* () { for (;;) yield 1; })())', 2000, 'INVALID_VALUE'],
    ]) {
      assert.equal(outcome(backend, code, megabytes), expected ? `ERR_DXHASH_${expected}` : 'works', code);
    }
  });

  test(`a long run leaks nothing on ${backend}`, () => {
    const code = `
    async function work(rounds) {
      for (let i = 0; i < rounds; i++) {
        const made = new Cluster({ a: 2, [i]: { zone: 'z' } }, { placement: 'slots' });
        made.lookupMany([i, 'key']); made.sync(['b']); made.shares(); new Balancer(made).acquire(i, { exclude: ['a'] });
        made.ranking(i).next(); made.add('c'); made.toJson();
        const ids = DxHash.fromBytes(dx.toBytes());
        ids.add(999); ids.compact();
        if (i % 1000 === 999) { gc(); await new Promise(setImmediate); }
      }
      return process.memoryUsage.rss();
    }
    const before = await work(30_000);
    const grown = (await work(100_000)) - before;
    if (grown > 5e6) throw grown;`;
    assert.equal(outcome(backend, code, 1000, SECONDS_FOR_A_LONG_RUN), 'works');
  });

  test(`large instances are collected without being asked on ${backend}`, () => {
    const code = 'for (let i = 0; i < 150; i++) { new DxHash(2 ** 27); await new Promise((go) => setTimeout(go, 1)); }';
    assert.equal(outcome(backend, code, 1000, SECONDS_FOR_A_LONG_RUN), 'works');
  });
}

// No back end sees these nodes, so one run is enough.
test('nodes with no end are refused', () => {
  const code = "cluster.sync((function* () { for (;;) yield 'a'; })())";
  assert.equal(outcome('addon', code, 2000), 'ERR_DXHASH_INVALID_VALUE');
});
