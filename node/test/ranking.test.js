'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { Balancer, Cluster, DxHash } = require('dxhash');

const names = Array.from({ length: 1500 }, (_, i) => `n${i}`);

test('a ranking is all the replicas', () => {
  for (const size of [1, 3, 4, 5, 16, 1024, 1500]) {
    const some = names.slice(0, size);
    for (const router of [new DxHash(size), new Cluster(some), new Cluster(some, { placement: 'slots' })]) {
      for (const key of ['k', 7, 'é'.repeat(4000)]) {
        const ranking = [...router.ranking(key)];
        assert.deepEqual([ranking, new Set(ranking).size], [router.replicas(key, Infinity), size]);
      }
    }
  }
});

test('a ranking is lazy', () => {
  // All its replicas would not fit an array.
  const dx = new DxHash(2 ** 26);
  const [first, second] = dx.ranking('k');
  assert.deepEqual([first, second], dx.replicas('k', 2));
});

test('a ranking keeps its version through every kind of change', () => {
  const some = names.slice(0, 20);
  const ofIds = [
    (dx) => dx.add(),
    (dx, last) => dx.remove(last),
    (dx, last) => dx.setWeight(last, 0),
    (dx) => dx.scale(),
    (dx) => dx.shrink(),
    (dx) => dx.compact(),
  ];
  const ofNames = [
    (cluster) => cluster.add('new'),
    (cluster, last) => cluster.remove(last),
    (cluster, last) => cluster.setWeight(last, 0),
    (cluster, last) => cluster.markDown(last),
    (cluster) => cluster.markUp('n0'),
    (cluster) => cluster.sync(['other']),
    (cluster) => cluster.copyFrom(new Cluster(['other'], { seed: 1 })),
  ];
  const cluster = new Cluster(some);
  cluster.markDown('n0');
  for (const [original, changes] of [
    [new DxHash(20, { sequence: 'crc32c', capacity: 64 }), ofIds],
    [cluster, ofNames],
  ]) {
    const expected = original.replicas('k', 20);
    for (const change of changes) {
      const [router, unwatched] = [original.copy(), original.copy()];
      const [begun, unbegun] = [router.ranking('k'), router.ranking('k')];
      const first = begun.next().value;
      for (const one of [router, unwatched]) change(one, expected.at(-1));
      assert.deepEqual([[first, ...begun], [...unbegun]], [expected, expected]);
      assert.deepEqual([...router.ranking('k')], unwatched.replicas('k', 21));
      assert.notDeepEqual(unwatched.replicas('k', 21), expected);
    }
  }
});

test('a ranking keeps its key', () => {
  const dx = new DxHash(50);
  const key = Buffer.from('key');
  const ranking = dx.ranking(key);
  key.fill(0);
  assert.deepEqual([...ranking], dx.replicas('key', 50));
});

test('a balancer follows changes made during a ranking', () => {
  const cluster = new Cluster(['a', 'b', 'c']);
  const balancer = new Balancer(cluster, { minLoad: 9 });
  const seen = [];
  for (const name of cluster.ranking('k')) {
    seen.push(balancer.acquire('k'));
    cluster.remove(name);
  }
  assert.deepEqual(seen, new Cluster(['a', 'b', 'c']).replicas('k', 3));
});
