// Modules, workers and faults.

'use strict';

const assert = require('node:assert/strict');
const { once } = require('node:events');
const { test } = require('node:test');
const { Worker } = require('node:worker_threads');
const dxhash = require('dxhash');
const backend = require('../backend.js');

test('import and require give the same few names', async () => {
  const { default: whole, 'module.exports': _, ...named } = await import('dxhash');
  assert.deepEqual([whole, named], [dxhash, dxhash]);
  assert.deepEqual(Object.keys(dxhash), ['Balancer', 'Cluster', 'DxHash', 'Plan', 'kernel', 'version']);
  assert.match(dxhash.kernel(), /^(avx512|avx2|sse4\.2|neon|portable|wasm)$/);
  assert.equal(dxhash.version, require('dxhash/package.json').version);
});

test('workers route at the same time, and end cleanly', async () => {
  const cluster = new dxhash.Cluster(['a', 'b', 'c']);
  const route = (router) => Array.from({ length: 1e5 }, (_, key) => router.lookup(`${key}`)).join('');
  const code = `
    const { parentPort, workerData } = require('node:worker_threads');
    const cluster = require(${JSON.stringify(require.resolve('dxhash'))}).Cluster.fromJson(workerData);
    parentPort.postMessage((${route})(cluster));
    for (;;) cluster.copy().lookup(1);`;
  for (let round = 0; round < 2; round++) {
    const workers = [1, 2, 3].map(() => new Worker(code, { eval: true, workerData: cluster.toJson() }));
    const answers = await Promise.all(workers.map((worker) => once(worker, 'message')));
    await Promise.all(workers.map((worker) => worker.terminate()));
    assert.deepEqual(answers.flat(), Array(3).fill(route(cluster)));
  }
});

test('the bytes that it gives can be transferred', () => {
  const dx = new dxhash.DxHash(100);
  const snapshot = dx.toBytes();
  assert.ok(Buffer.isBuffer(snapshot));
  const [moved, ids] = [snapshot, dx.lookupMany([1, 2])].map(({ buffer }) => {
    const clone = structuredClone(buffer, { transfer: [buffer] });
    assert.equal(buffer.byteLength, 0);
    return clone;
  });
  assert.ok(dxhash.DxHash.fromBytes(new Uint8Array(moved)).equals(dx));
  assert.deepEqual(new Uint32Array(ids), dx.lookupMany([1, 2]));
});

test('a panic or a trap is an internal error, and the package goes on', () => {
  const cluster = new dxhash.Cluster(['a', 'b']);
  // No public call is known to panic. A handle that does not exist makes the addon panic, and WebAssembly trap.
  const stray = 2 ** 31 - 4;
  for (const call of [backend.lookup, backend.fingerprint, backend.dxhashScale, backend.copy]) {
    assert.throws(() => call(stray), { name: 'Error', code: 'ERR_DXHASH_INTERNAL' });
  }
  assert.equal(cluster.copy().lookup('k'), 'b');
});

test('instances outlive the growth of memory', () => {
  const cluster = new dxhash.Cluster(['a', 'b']);
  const large = [24, 25, 26, 27].map((bits) => {
    const dx = new dxhash.DxHash(2 ** bits);
    assert.equal(cluster.lookup('k'), 'b');
    return dx;
  });
  const key = 'x'.repeat(2 ** 26);
  assert.deepEqual([...large[0].lookupMany(['k', key, 7])], ['k', key, 7].map(large[0].lookup, large[0]));
});
