// The known answers that every language shares, and the stored files that must keep opening.

'use strict';

const assert = require('node:assert/strict');
const { readFileSync } = require('node:fs');
const { test } = require('node:test');
const { crc32 } = require('node:zlib');
const { Cluster, DxHash } = require('dxhash');

const read = (name) => readFileSync(`${__dirname}/../../tests/data/${name}`);
const vectors = JSON.parse(read('vectors.json'));
const integers = vectors.ints.map(BigInt);
const keys = [...integers, ...vectors.texts];

function check(router, { ints, texts }) {
  const expected = [...ints, ...texts];
  const firsts = expected.map((ranking) => ranking[0]);
  assert.deepEqual(
    keys.map((key) => router.replicas(key, 3)),
    expected,
  );
  assert.deepEqual(
    keys.map((key) => router.lookup(key)),
    firsts,
  );
  assert.deepEqual([...router.lookupMany(keys)], firsts);
  assert.deepEqual([...router.lookupMany(BigUint64Array.from(integers))], firsts.slice(0, 10));
}

test('slots vectors', () => {
  for (const layout of ['bits', 'bytes']) {
    for (const { nodes, removed, weights, seed, sequence, capacity, ...answers } of vectors.slots) {
      const dx = new DxHash(nodes, { seed, sequence, capacity, layout });
      for (const id of removed) dx.remove(id);
      for (const [id, weight] of weights) dx[dx.has(id) ? 'setWeight' : 'add'](id, weight);
      check(dx, answers);
    }
  }
});

test('names vectors', () => {
  for (const { weights, seed, ...answers } of vectors.names) check(new Cluster(weights, { seed }), answers);
});

test('partition vectors', () => {
  const { ints, texts, cases } = JSON.parse(read('partition-vectors.json'));
  const keys = [...ints.map(BigInt), ...texts];
  for (const { nodes, partitions, seed, partition, ranking } of cases) {
    const cluster = new Cluster(nodes, { partitions, seed: BigInt(seed) });
    assert.deepEqual(keys.map(cluster.partition, cluster), partition);
    assert.deepEqual(
      [keys.map((key) => cluster.replicas(key, 3)), partition.map((one) => cluster.partitionReplicas(one, 3))],
      [ranking, ranking],
    );
    const firsts = ranking.map(([first]) => first);
    assert.deepEqual([keys.map(cluster.lookup, cluster), cluster.lookupMany(keys)], [firsts, firsts]);
  }
});

const storedFiles = Object.entries(JSON.parse(read('promises.json')).files);
const load = (name) => (name.endsWith('.json') ? Cluster.fromJson(read(name)) : DxHash.fromBytes(read(name)));

test('stored files have their fingerprints', () => {
  for (const [name, { fingerprint }] of storedFiles) {
    assert.equal(load(name).fingerprint().toString(16).padStart(16, '0'), fingerprint, name);
  }
});

test('stored files route a million keys as they did', { skip: Boolean(process.env.DXHASH_SKIP_SLOW) }, () => {
  const million = Uint32Array.from({ length: 1e6 }, (_, key) => key);
  for (const [name, { checksum }] of storedFiles) {
    assert.equal(crc32(`${load(name).lookupMany(million).join('\n')}\n`), checksum, name);
  }
});

test('zones, fingerprints and JSON', () => {
  const { keys, clusters } = JSON.parse(read('port-vectors.json'));
  for (const { nodes, seed, placement, hash_tags: hashTags, partitions, fingerprint, json, spread } of clusters) {
    const cluster = new Cluster(nodes, { seed, placement, hashTags, partitions });
    const rankings = keys.map((key) => cluster.replicas(key, Infinity, true));
    assert.deepEqual([cluster.fingerprint(), cluster.toJson(), rankings], [BigInt(`0x${fingerprint}`), json, spread]);
  }
});

test('reported loads', () => {
  const bounded = JSON.parse(read('bounded-vectors.json'));
  for (const { about, nodes, loads, factor, min_load, max_load, exclude, answers, refusal } of bounded.cases) {
    const [cluster, options] = [new Cluster(nodes), { factor, minLoad: min_load, maxLoad: max_load, exclude }];
    const picks = () => bounded.keys.map((key) => cluster.lookupBounded(key, loads, options));
    if (refusal) assert.throws(picks, { code: `ERR_DXHASH_${refusal.toUpperCase()}` }, about);
    else assert.deepEqual(picks(), answers, about);
  }
});
