// Plans: the known answers, and how items and previous plans are read.

'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { Cluster } = require('dxhash');
const { cases } = require('../../tests/data/assign-vectors.json');

const range = (length) => Array.from({ length }, (_, i) => i);

test('the known plans', () => {
  for (const { about, nodes, seed, replicas, spread_zones: spreadZones, items, previous, plan } of cases) {
    const byItem = (lists) => lists && new Map(items.map((item, i) => [item, lists[i]]));
    const made = new Cluster(nodes, { seed }).assign(items, replicas, { spreadZones, previous: byItem(previous) });
    assert.deepEqual([...made], [...byItem(plan)], about);
  }
});

test('an entry of previous belongs to the item that is the same key', () => {
  const cluster = new Cluster(['a', 'b', 'é']);
  const long = 'x'.repeat(5000);
  const previous = new Map([
    [2n ** 64n - 1n, ['é']],
    [new TextEncoder().encode('ü'), ['gone', 'b']],
    [long, ['a']],
    ['no longer an item', ['a']],
  ]);
  assert.deepEqual([...cluster.assign([-1, 'ü', long], { previous }).values()], [['é'], ['b'], ['a']]);
  assert.deepEqual(cluster.assign([], { previous }), new Map());
  assert.deepEqual(
    cluster.assign(new Uint32Array(range(9)), Infinity, { previous: new Map() }),
    cluster.assign(range(9), 3),
  );
});

test('a large plan is even, and a join copies only what it must', () => {
  const cluster = new Cluster(range(40).map((node) => `n${node}`));
  const previous = cluster.assign(range(4100), 2);
  cluster.add('new');
  const copies = [...cluster.assign(range(4100), 2, { previous })].flatMap(([item, names]) =>
    names.filter((name) => !previous.get(item).includes(name)),
  );
  assert.deepEqual(copies, Array(200).fill('new'));
});

test('what is refused', () => {
  const cluster = new Cluster(['a', 'b'], { hashTags: true });
  const fromJson = new Map(Object.entries(Object.fromEntries(cluster.assign([1, 2]))));
  const twice = new Map([1, 1n].map((item) => [item, ['a']]));
  for (const [call, kind, message] of [
    [() => new Cluster().assign([1]), 'NO_NODES', /no node/],
    [() => cluster.assign([1], 0), 'INVALID_VALUE', /at least 1/],
    [() => cluster.assign(['{u}1', 5, '{u}2']), 'INVALID_VALUE', /"{u}1" at position 0 and item "{u}2" at position 2/],
    [() => cluster.assign([1, 2], { previous: fromJson }), 'INVALID_VALUE', /JSON/],
    [() => cluster.assign([1], { previous: twice }), 'INVALID_VALUE', /1 and 1n of previous/],
    [() => cluster.assign(range(65537)), 'INVALID_VALUE', /65,536.*partitions/],
    [() => cluster.assign([1, null]), 'INVALID_TYPE', /position 1/],
    [() => cluster.assign('abc'), 'INVALID_TYPE', /iterable/],
    [() => cluster.assign([1], { previous: { 1: ['a'] } }), 'INVALID_TYPE', /Map/],
    [() => cluster.assign([1], { previous: new Map([[1, 'a']]) }), 'INVALID_TYPE', /array of names/],
    [() => cluster.assign([1], 2, fromJson), 'INVALID_TYPE', /options/],
    [() => cluster.assign([1], 2, true), 'INVALID_TYPE', /options/],
    [() => cluster.assign([1], { spread_zones: true }), 'INVALID_TYPE', /spread_zones/],
  ]) {
    assert.throws(call, { code: `ERR_DXHASH_${kind}`, message }, String(call));
  }
});
