// Plan: the known answers, and how JavaScript's values go in and come out. The core's tests have the promises.

'use strict';

const assert = require('node:assert/strict');
const { readFileSync } = require('node:fs');
const path = require('node:path');
const { test } = require('node:test');
const { Cluster, Plan } = require('dxhash');
const { cases } = require('../../tests/data/plan-vectors.json');

const range = (length) => Array.from({ length }, (_, i) => i);
const zoned = (count, options) =>
  new Cluster(
    range(count).map((i) => ({ name: `n${i}`, zone: 'xyz'[i % 3] })),
    options,
  );
const stored = (version) =>
  Plan.fromJson(readFileSync(path.join(__dirname, `../../tests/data/plans/v${version}.json`)));

test('the known answers', () => {
  for (const { file, fingerprint, keys, routes } of cases) {
    const plan = Plan.fromJson(file);
    assert.deepEqual([plan.toJson(), plan.fingerprint()], [file, BigInt(fingerprint)]);
    assert.ok(Plan.fromJson(JSON.stringify(plan)).equals(plan));
    for (const [i, key] of keys.entries()) {
      const answers = () => [[...plan.keys()].indexOf(plan.itemOf(key)), plan.nodes(key), plan.writers(key)];
      if (routes[i]) assert.deepEqual([...answers(), plan.lookup(key)], [...routes[i], routes[i][1][0]]);
      else assert.throws(() => plan.nodes(key), { code: 'ERR_DXHASH_UNKNOWN_ITEM' });
    }
  }
});

test('it is a read-only map with the answers of assign', () => {
  const cluster = zoned(6, { seed: 2n ** 63n, partitions: 30 });
  const plan = new Plan(cluster, { shards: 30, replicas: 3, spreadZones: true });
  assert.deepEqual(new Map(plan), cluster.assign(range(30), 3, { spreadZones: true }));
  for (const key of ['k', 'k'.repeat(5000), -1n]) assert.equal(plan.itemOf(key), cluster.partition(key));
  plan.nodes('k').pop();
  assert.deepEqual(plan.roles(plan.itemOf('k')), { serving: plan.nodes('k'), joining: [], leaving: [], stale: [] });
  assert.deepEqual([plan.nodes('k').length, plan.get(29n), plan.size], [3, [...plan.values()][29], 30]);
  assert.ok(![30, -1, '0', 1.5, null].some((item) => plan.has(item)));
  const { shards, replicas, spreadZones, seed, hashTags, tolerance, sizes, pins } = plan.split();
  assert.deepEqual(
    [shards, replicas, spreadZones, seed, hashTags, tolerance, sizes, pins],
    [60, 3, true, 2n ** 63n, false, 0.1, null, new Map()],
  );
  assert.equal(plan.rebalance(cluster, { spreadZones: false }).spreadZones, false);
});

test('items come back as the keys that they are', () => {
  const items = [Buffer.from('k'), 2n ** 63n + 1n, Uint8Array.of(255), -1n, '', '\ufeff\ufffd', -(2n ** 63n)];
  const plan = new Plan(zoned(3), { items: new Set(items) });
  assert.deepEqual([...plan.keys()], [-(2n ** 63n), -1, 2n ** 63n + 1n, '', 'k', '\ufeff\ufffd', Uint8Array.of(255)]);
  assert.ok(items.every((item) => plan.has(item)));
  assert.equal(new Plan(zoned(3), { items: [] }).size, 0);
});

test('stored files open whole', () => {
  const [old, recent] = [stored(1), stored(2)];
  assert.deepEqual([old.get(42), old.seed, old.replicas, old.shards, old.size], [['a', 'b'], null, null, null, 6]);
  assert.deepEqual([...Plan.adopt(new Cluster(['a', 'b']), old, { items: old.keys() })], [...old]);
  for (const call of [() => old.lookup(42), () => old.fingerprint()]) assert.throws(call, /version 1/);
  assert.deepEqual(recent.roles(42), { serving: ['a', 'b'], joining: ['c'], leaving: ['d'], stale: ['e', 'f'] });
  assert.deepEqual([recent.sizes.get(42), recent.pins.get('42'), recent.pins.size], [0.1, ['b', 'a'], 2]);
  assert.throws(() => Plan.fromJson('['.repeat(1e6)), { code: 'ERR_DXHASH_INVALID_STATE', message: /line 1/ });
});

test('a store follows the steps to its target', () => {
  const cluster = zoned(3);
  let plan = Plan.adopt(
    cluster,
    [
      ['n0', 'n1'],
      ['n1', 'n2'],
      ['n2', 'n0'],
    ],
    { shards: 3 },
  );
  cluster.setWeight('n0', 0);
  const [target, work] = [plan.rebalance(cluster), []];
  assert.deepEqual(plan.moves(target), [
    [0, ['n2'], ['n0'], target.get(0)[0]],
    [2, ['n1'], ['n0'], null],
  ]);
  for (let step = plan.step(target, cluster, 2); step; step = plan.step(target, cluster, { perNode: 2 })) {
    work.push([step.drops.join(' '), step.copies.join(' ')]);
    plan = step.plan;
  }
  assert.deepEqual(work, [
    ['0,n2 2,n1', ''],
    ['', '0,n0,n2 2,n0,n1'],
    ['', ''],
    ['0,n0 2,n0', ''],
  ]);
  assert.ok(plan.equals(target));
  cluster.setWeight('n0', 1);
  cluster.markDown('n0');
  const unreachable = plan.rebalance(cluster);
  const walk = (from) => walk(from.step(unreachable, cluster).plan);
  assert.throws(() => walk(plan), { code: 'ERR_DXHASH_NO_NODES', message: /"n0"/ });
});

test('a rebalance keeps what is left out, and clears for null', () => {
  const [cluster, sizes] = [zoned(3), new Map(Object.entries({ a: 4, b: 1.5, c: 0 }))];
  const plan = new Plan(cluster, { items: sizes, sizes, pins: { b: ['n2'] }, tolerance: 0 });
  const [kept, cleared] = [plan.rebalance(cluster), plan.rebalance(cluster, { sizes: null, pins: null })];
  assert.deepEqual([kept.sizes, [...kept.pins], kept.tolerance, kept.get('b')], [sizes, [['b', ['n2']]], 0, ['n2']]);
  assert.deepEqual([cleared.sizes, cleared.pins.size], [null, 0]);
});

test('the largest plan', () => {
  const plan = new Plan(zoned(2), { items: range(65_536).map(String), replicas: 2 });
  assert.ok(Plan.adopt(zoned(2), Plan.fromJson(plan.toJson()), { items: plan.keys() }).equals(plan));
});

test('what is refused', () => {
  for (const [options, kind, message] of [
    [undefined, 'VALUE', /either shards or items/],
    [{ shards: 0 }, 'VALUE', /shards/],
    [{ shards: 1, replicas: 0 }, 'VALUE', /replicas/],
    [{ shards: 1, spread_zones: true }, 'TYPE', /spread_zones/],
    [{ shards: 1, tolerance: NaN }, 'VALUE', /tolerance is NaN/],
    [{ items: 'abc' }, 'TYPE', /iterable/],
    [{ items: [1, 1n] }, 'VALUE', /are one key/],
    [{ items: [2n ** 64n] }, 'VALUE', /position 0/],
    [{ items: range(65_537) }, 'VALUE', /65,536/],
    [{ items: new Map([['a', 5]]) }, 'VALUE', /only with sizes/],
    [{ items: ['a'], sizes: {} }, 'VALUE', /item "a": it has no size/],
    [{ items: ['a'], sizes: { a: '5' } }, 'TYPE', /item "a" of sizes/],
    [{ shards: 1, sizes: { 0: 1 } }, 'VALUE', /no item "0"/],
    [{ items: ['a'], sizes: { a: 1 }, pins: { a: 'n0' } }, 'TYPE', /an array of names/],
  ]) {
    assert.throws(() => new Plan(zoned(3), options), { code: `ERR_DXHASH_INVALID_${kind}`, message });
  }
  const plan = new Plan(zoned(3), { shards: 1 });
  assert.throws(() => plan.rebalance(zoned(3), { shards: 2 }), TypeError);
  assert.throws(() => plan.step(zoned(3), plan), TypeError);
});

test('an item comes and goes', () => {
  const cluster = new Cluster(['a', 'b']);
  const none = new Plan(cluster, { items: [] });
  assert.equal(none.withItem(-1, cluster).sizes, null);
  const one = none.withItem('acme', cluster, { size: 9, pin: ['b'] });
  const two = one.withItem(-1, cluster, 0.5);
  assert.ok(none.withItem('acme', cluster, 9, ['b']).equals(one));
  assert.deepEqual([two.get(-1), two.sizes.get(-1), two.pins], [['a'], 0.5, new Map([['acme', ['b']]])]);
  assert.ok(two.withoutItem(-1).equals(one) && one.withItemsOf(two).equals(two));

  for (const bad of ['1', { size: '1' }, { size: 1, pin: 'a' }, { size: 1, pins: ['a'] }]) {
    assert.throws(() => one.withItem('bolt', cluster, bad), { code: 'ERR_DXHASH_INVALID_TYPE' });
  }
  assert.throws(() => one.withItem('bolt', cluster, { size: 1, pin: [] }), /must name 1 nodes/);
  assert.throws(() => one.withoutItem('bolt'), { code: 'ERR_DXHASH_UNKNOWN_ITEM' });
  assert.throws(() => one.withItem('bolt', new Cluster(), { size: 1 }), { code: 'ERR_DXHASH_NO_NODES' });
});
