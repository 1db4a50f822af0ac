// Which back end loads, and that the two cannot be told apart. It runs both, whichever the other tests are on.

'use strict';

const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const { tmpdir } = require('node:os');
const path = require('node:path');
const { test } = require('node:test');
const { gzipSync } = require('node:zlib');
const { skip } = require('./wasm-built.js');

const PACKAGE = path.dirname(__dirname);

function run(code, backend, { folder = PACKAGE, before = '' } = {}) {
  const script = `${before}; try { console.log(JSON.stringify((${code})(require(${JSON.stringify(folder)})))); }
    catch (error) { console.log(JSON.stringify(error.code ?? error.stack)); }`;
  const env = { ...process.env, DXHASH_BACKEND: backend };
  return JSON.parse(spawnSync(process.execPath, ['-e', script], { encoding: 'utf8', env }).stdout);
}

const loaded = ({ kernel }) => [kernel() === 'wasm', Object.keys(require.cache).some((file) => /embedded/.test(file))];

test('the addon comes first, and WebAssembly is read only when it serves', { skip }, () => {
  assert.deepEqual(run(loaded, ''), [false, false]);
  assert.deepEqual(run(loaded, 'addon'), [false, false]);
  assert.deepEqual(run(loaded, 'wasm'), [true, true]);
  assert.equal(run(loaded, 'native'), 'ERR_DXHASH_INVALID_VALUE');
});

test('WebAssembly takes over from an addon that is damaged or missing', { skip }, (t) => {
  const folder = fs.mkdtempSync(path.join(tmpdir(), 'dxhash-'));
  t.after(() => fs.rmSync(folder, { recursive: true }));
  fs.cpSync(PACKAGE, folder, { recursive: true, filter: (file) => file !== __dirname && !file.endsWith('.node') });
  assert.deepEqual(run(loaded, '', { folder }), [true, true]);
  fs.writeFileSync(require(path.join(folder, 'addon-path.js')).ADDON, 'damaged');
  assert.deepEqual(run(loaded, '', { folder }), [true, true]);
  assert.equal(run(loaded, 'addon', { folder }), 'ERR_DXHASH_NO_ADDON');
  fs.rmSync(path.join(folder, 'wasm/embedded.js'));
  assert.equal(run(loaded, '', { folder }), 'ERR_DXHASH_NO_ADDON');
});

test('the module is at most 260 KB gzipped', { skip }, () => {
  const { length } = gzipSync(fs.readFileSync(path.join(PACKAGE, 'wasm/dxhash.wasm')));
  assert.ok(length <= 260_000, `${length} bytes`);
});

/** The outcome of each of many seeded calls, good and bad. */
function history({ Balancer, Cluster, DxHash }) {
  let state = 1;
  const pick = (...choices) => {
    state = (state * 48271) % 2147483647;
    return choices[state % choices.length];
  };
  const name = () => pick('a', 'b', 'c', 'größer', '\ufeffd', '');
  const key = () => pick(state, -state, `k${state}`, `é{${state % 9}}`, BigInt(state) << 33n, 'x'.repeat(4000) + state);
  const id = () => pick(0, 1, 2, 5, 40, 2 ** 30, 2 ** 32 - 1);
  const weight = () => pick(0, 0.25, 1, 3, -1, NaN);
  const record = () => ({ name: name(), weight: pick(undefined, 0, 2), zone: pick(undefined, null, 'y', 'z') });
  const seed = () => pick(0, 2n ** 64n - 1n);
  let [dx, cluster] = [new DxHash(3), new Cluster()];
  let balancer = new Balancer(cluster);
  const calls = [
    () => {
      const [sequence, allocator] = [pick('nested', 'crc32c', 'x'), pick('lowest', 'queue', 'probe', 'x')];
      dx = new DxHash(3, {
        seed: seed(),
        sequence,
        allocator,
        layout: pick('bits', 'bytes', 'x'),
        capacity: pick(null, 8, 0, 3),
      });
    },
    () => dx.add(pick(null, id()), weight()),
    () => dx[pick('remove', 'weight', 'has')](id()),
    () => dx.setWeight(id(), weight()),
    () => dx[pick('shrink', 'compact', 'fingerprint')](),
    () => [dx.lookup(key()), dx.searchLength(key()), ...dx.ranking(key()), ...dx.lookupMany([key(), key()])],
    () => [...dx, ...dx.toBytes(), dx.seed, dx.sequence, dx.layout, dx.allocator, dx.capacity, dx.expectedSearchLength],
    () => {
      const [placement, partitions] = [pick('names', 'slots', 'x'), pick(null, 16, 0, 2 ** 21)];
      cluster.copyFrom(
        new Cluster([record(), 'e'], { placement, partitions, seed: seed(), hashTags: pick(true, false) }),
      );
    },
    () => cluster.add(name(), weight(), pick(null, 'z', ''), pick(null, '键')),
    () => cluster[pick('remove', 'markDown', 'markUp', 'node', 'has')](name()),
    () => cluster.setWeight(name(), weight()),
    () => cluster.setAddress(name(), pick(null, '键', '')),
    () => cluster.sync([record(), record(), name()], { keep: pick(true, false) }),
    () => [cluster.lookup(key()), cluster.replicas(key(), 3, pick(true, false)), cluster.lookupMany([key(), key()])],
    () => [cluster.partition(key()), cluster.partitionOwners(), cluster.partitionReplicas(id(), 2)],
    () => [...cluster, cluster.shares(), cluster.toJson(), cluster.fingerprint(), cluster.seed, cluster.partitions],
    () => Cluster.fromJson(cluster.toJson().slice(pick(0, 1))).equals(cluster),
    () => {
      balancer = new Balancer(cluster, { factor: weight(), minLoad: pick(0, 2), maxLoad: pick(null, 0, 1, 3) });
    },
    () => balancer.acquire(key(), { exclude: pick([], [name(), name()]) }),
    () => balancer[pick('release', 'load')](name()),
  ];
  return Array.from({ length: 3000 }, () => {
    try {
      return JSON.stringify([pick(...calls)()], (_, value) => (typeof value === 'bigint' ? `${value}n` : value));
    } catch (error) {
      return `${error.name} ${error.code}: ${error.message}`;
    }
  });
}

test('both give the same answers and errors, with Buffer or without', { skip }, () => {
  const expected = run(history, 'addon');
  const errors = expected.filter((outcome) => !outcome.startsWith('['));
  assert.ok(
    errors.length > 500 && errors.length < 2000 && errors.every((error) => /ERR_DXHASH_(?!INTERNAL)/.test(error)),
  );
  for (const before of ['', 'delete globalThis.Buffer']) {
    const outcomes = run(history, 'wasm', { before });
    assert.equal(outcomes.length, expected.length, outcomes);
    for (const [step, outcome] of outcomes.entries()) assert.equal(outcome, expected[step]);
  }
});
