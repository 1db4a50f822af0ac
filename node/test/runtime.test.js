// Modules, workers, and huge requests under a cap on memory and time.

'use strict';

const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const { once } = require('node:events');
const { test } = require('node:test');
const { Worker } = require('node:worker_threads');
const dxhash = require('dxhash');

test('import and require give the same few names', async () => {
  const { default: whole, 'module.exports': _, ...named } = await import('dxhash');
  assert.deepEqual([whole, named], [dxhash, dxhash]);
  assert.deepEqual(Object.keys(dxhash), ['Balancer', 'Cluster', 'DxHash', 'kernel', 'version']);
  assert.match(dxhash.kernel(), /^(avx512|avx2|sse4\.2|portable)$/);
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

/** Runs the code in a process whose address space may grow by only so much. */
function outcome(code, megabytes) {
  const script = `
    const { Balancer, Cluster, DxHash } = require(${JSON.stringify(require.resolve('dxhash'))});
    const snapshot = Buffer.from('${Buffer.from(new dxhash.DxHash(0, { capacity: 2 ** 30 }).toBytes()).toString('hex')}', 'hex');
    const slots = (last) => JSON.stringify({ placement: 'slots', nodes: [{ name: 'a', weight: 2 ** 24, slots: ['0-' + last] }] });
    const [dx, cluster] = [new DxHash(2), new Cluster(['a', 'b'])];
    const used = require('node:fs').readFileSync('/proc/self/statm', 'utf8').split(' ')[0] * 4096;
    require('node:child_process').execFileSync('prlimit', ['--pid=' + process.pid, '--cpu=60', '--as=' + (used + ${megabytes} * 2 ** 20)]);
    (async () => { ${code} })().then(() => 'works', (error) => error.code ?? error).then((result) => {
      console.log(dx.equals(new DxHash(2)) && cluster.equals(new Cluster(['a', 'b'])) ? result : 'changed');
    });`;
  const env = { ...process.env, MALLOC_ARENA_MAX: '1' };
  return execFileSync(process.execPath, ['--expose-gc', '-e', script], { encoding: 'utf8', env }).trim();
}

test('each huge request works or fails cleanly', () => {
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
    assert.equal(outcome(code, megabytes), expected ? `ERR_DXHASH_${expected}` : 'works', code);
  }
});

test('a long run leaks nothing', () => {
  const code = `
    async function work(rounds) {
      for (let i = 0; i < rounds; i++) {
        const made = new Cluster({ a: 2, [i]: { zone: 'z' } }, { placement: 'slots' });
        made.lookupMany([i, 'key']); made.sync(['b']); made.shares(); new Balancer(made).acquire(i);
        const ids = DxHash.fromBytes(dx.toBytes());
        ids.add(999); ids.compact();
        if (i % 1000 === 999) { gc(); await new Promise(setImmediate); }
      }
      return process.memoryUsage.rss();
    }
    const before = await work(30_000);
    const grown = (await work(100_000)) - before;
    if (grown > 5e6) throw grown;`;
  assert.equal(outcome(code, 1000), 'works');
});
