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
  return JSON.parse(spawnSync(process.execPath, ['-e', script], { encoding: 'utf8', env, maxBuffer: 2 ** 26 }).stdout);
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

// `make test-release` runs this on the module that ships.
test('the module is at most 290 KB gzipped', { skip: skip || process.env.DXHASH_PROFILE === 'dev' }, () => {
  const { length } = gzipSync(fs.readFileSync(path.join(PACKAGE, 'wasm/dxhash.wasm')));
  assert.ok(length <= 290_000, `${length} bytes`);
});

/** The outcome of each of many seeded calls, good and bad. It runs in another process, as does `callsOf`. */
function history(dxhash, callsOf) {
  let state = 1;
  const pick = (...choices) => {
    state = (state * 48271) % 2147483647;
    return choices[state % choices.length];
  };
  const key = () => pick(state, -state, `k${state}`, `é{${state % 9}}`, BigInt(state) << 33n, 'x'.repeat(4000) + state);
  const calls = callsOf(dxhash, pick, key);
  function plain(_, value) {
    if (typeof value === 'bigint') return `${value}n`;
    return value instanceof Map ? [...value] : value;
  }
  return Array.from({ length: 3000 }, () => {
    const call = pick(...calls);
    try {
      return { call: calls.indexOf(call), answer: JSON.stringify([call()], plain) };
    } catch (error) {
      return { call: calls.indexOf(call), error: `${error.name} ${error.code}: ${error.message}` };
    }
  });
}

function routingCalls({ Balancer, Cluster, DxHash }, pick, key) {
  const name = () => pick('a', 'b', 'c', 'größer', '\ufeffd', '');
  const id = () => pick(0, 1, 2, 5, 40, 2 ** 30, 2 ** 32 - 1);
  const weight = () => pick(0, 0.25, 1, 3, -1, NaN);
  const record = () => ({ name: name(), weight: pick(undefined, 0, 2), zone: pick(undefined, null, 'y', 'z') });
  const seed = () => pick(0, 2n ** 64n - 1n);
  let [dx, cluster] = [new DxHash(3), new Cluster()];
  let balancer = new Balancer(cluster);
  return [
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
    () => dx.apply(Array.from({ length: pick(0, 1, 2) }, () => [id(), weight()])),
    () => dx.diff(DxHash.fromWeights([0, 0.5, 1, 1], { seed: dx.seed, sequence: pick('nested', dx.sequence) })),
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
    () => balancer.lease(key(), [name()]).name,
    () => {
      const loads = pick({}, { e: weight(), [name()]: 2 }, new Map([...cluster].map((node) => [node, weight()])));
      const limits = { minLoad: pick(0, 2), maxLoad: pick(null, 1, 3), exclude: pick([], [name(), 'e']) };
      return cluster.lookupBounded(key(), loads, pick(undefined, 1, weight()), limits);
    },
  ];
}

function planCalls({ Cluster, Plan }, pick, key) {
  const ITEMS = [0, -1, 2n ** 64n - 1n, '', 'größer', '\ufeffd', Uint8Array.of(255, 0)];
  const NAMES = ['a', 'b', 'c', 'größer', '\ufeffd'];
  const rarely = (odd, usual) => pick(odd, usual, usual, usual, usual, usual, usual);
  const name = () => pick(...NAMES);
  const item = () => pick(...ITEMS, 1, 2, key());
  const items = () => [...ITEMS.filter(() => pick(true, true, false)), ...rarely([item()], [])];
  const row = (length) => NAMES.slice(pick(0, 1, 2)).slice(0, rarely(4, length));
  const mapOf = (keys, valueFor) => new Map(keys.map((each) => [each, valueFor()]));
  function rules(keys) {
    const replicas = pick(1, 2, 3);
    const sizes = pick(
      undefined,
      null,
      mapOf(keys, () => pick(0, 0.5, 7, 100)),
    );
    const pins = sizes ? mapOf(keys.slice(0, pick(0, 1)), () => row(replicas)) : pick(undefined, null);
    const tolerance = rarely(-1, pick(undefined, 0, 0.5));
    return { replicas, sizes, pins, tolerance, spreadZones: pick(undefined, true, false) };
  }
  function newRules() {
    const keys = pick(items(), [0, 1, 2]);
    return [keys, { ...rules(keys), ...(keys[1] === 1 ? { shards: 3 } : { items: keys }) }];
  }

  const cluster = new Cluster(NAMES);
  let plan = new Plan(cluster, { shards: 3 });
  let target = plan;
  function startFrom(first) {
    plan = first;
    target = first;
    return first;
  }
  function rebalance() {
    const keys = pick([...plan.keys()], items());
    target = plan.rebalance(cluster, pick({}, { ...rules(keys), items: plan.shards ? undefined : keys }));
    return plan.moves(target);
  }
  function step() {
    const next = plan.step(target, cluster, rarely(0, pick(1, 3)));
    plan = next?.plan ?? plan;
    return next && [next, [...plan.keys()].map(plan.roles, plan)];
  }
  return [
    () => cluster.copyFrom(new Cluster(NAMES, { seed: pick(0, 2n ** 64n - 1n), hashTags: rarely(true, false) })),
    () =>
      cluster.sync(NAMES.map((node) => ({ name: node, weight: rarely(0, pick(1, 3)), zone: pick(null, 'y', 'z') }))),
    () => cluster[pick('markDown', 'markUp', 'markUp', 'remove')](name()),
    () => startFrom(new Plan(cluster, newRules()[1])),
    () => {
      const [keys, given] = newRules();
      return startFrom(
        Plan.adopt(
          cluster,
          rarely(
            plan,
            mapOf(keys, () => row(given.replicas)),
          ),
          given,
        ),
      );
    },
    () => startFrom(plan.split(pick(0, 1, 2))),
    () => Plan.fromJson(plan.toJson().slice(rarely(1, 0))).equals(target),
    () => {
      const size = rarely(-1, plan.sizes ? pick(0, 0.001, 7) : null);
      plan = plan.withItem(item(), cluster, { size, pin: rarely(row(plan.replicas), null) });
      return [plan, target.withItemsOf(plan)];
    },
    () => plan.withoutItem(item()),
    rebalance,
    step,
    () => [rebalance(), step(), step(), step()],
    () => plan[pick('itemOf', 'lookup', 'nodes', 'writers')](item()),
    () => plan[pick('roles', 'get', 'has')](item()),
    () => [plan.size, ...plan, ...plan.keys(), ...plan.values(), ...plan.entries(), plan.sizes, plan.pins],
    () => [plan.shards, plan.replicas, plan.spreadZones, plan.tolerance, plan.seed, plan.hashTags, plan.fingerprint()],
    () => {
      const previous = pick(
        null,
        mapOf(items(), () => [...row(2), 'gone']),
      );
      return cluster.assign(items(), rarely(0, pick(1, 2, 9)), { spreadZones: pick(true, false), previous });
    },
  ];
}

for (const callsOf of [routingCalls, planCalls]) {
  test(`both give the same answers and errors to ${callsOf.name}, with Buffer or without`, { skip }, () => {
    const code = `(dxhash) => (${history})(dxhash, ${callsOf})`;
    const expected = run(code, 'addon');
    const errors = expected.filter((outcome) => outcome.error).map((outcome) => outcome.error);
    assert.ok(errors.length > 500 && errors.length < 2000, `${errors.length} errors`);
    for (const error of errors) assert.match(error, /ERR_DXHASH_(?!INTERNAL)/);
    const answered = new Set(expected.filter((outcome) => outcome.answer).map((outcome) => outcome.call));
    for (const { call } of expected) assert.ok(answered.has(call), `call ${call} always fails`);

    for (const before of ['', 'delete globalThis.Buffer']) {
      const outcomes = run(code, 'wasm', { before });
      assert.equal(outcomes.length, expected.length, outcomes);
      for (const [step, outcome] of outcomes.entries()) assert.deepEqual(outcome, expected[step]);
    }
  });
}

test('the comparison calls all that a Plan has', () => {
  const { Plan } = require('dxhash');
  const members = [...Object.getOwnPropertyNames(Plan.prototype), ...Object.getOwnPropertyNames(Plan)];
  const missed = members.filter((member) => !new RegExp(`[.']${member}\\b`).test(String(planCalls)));
  // JSON.stringify calls toJSON, and the others are JavaScript's own.
  assert.deepEqual(missed.sort(), ['constructor', 'length', 'name', 'prototype', 'toJSON']);
});
