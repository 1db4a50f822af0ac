'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { Balancer, Cluster } = require('dxhash');

const clusterOf = (size) => new Cluster(Array.from({ length: size }, (_, i) => `nœud ${i}`));

test('a balancer follows its cluster', () => {
  const cluster = new Cluster(['a', 'b']);
  const balancer = new Balancer(cluster, { factor: 1 });
  const ranking = cluster.replicas('hot', 2);
  assert.deepEqual(
    [1, 2, 3, 4].map(() => balancer.acquire('hot')),
    [...ranking, ...ranking],
  );
  cluster.sync(['c']);
  assert.equal(balancer.acquire('hot'), 'c');
  balancer.release('a');
  cluster.copyFrom(new Cluster(['d'], { hashTags: true }));
  assert.equal(balancer.acquire('hot'), 'd');
  assert.deepEqual(['a', 'b', 'c', 'd'].map(balancer.load, balancer), [1, 2, 1, 1]);
});

test('options', () => {
  const cluster = clusterOf(1);
  const read = ({ factor, minLoad, maxLoad }) => [factor, minLoad, maxLoad];
  assert.deepEqual(read(new Balancer(cluster)), [1.25, 0, null]);
  assert.deepEqual(read(new Balancer(cluster, 2, { minLoad: 3, maxLoad: 2 ** 40 })), [2, 3, 2 ** 40]);
  assert.deepEqual(read(new Balancer(cluster, { factor: 1, maxLoad: Infinity })), [1, 0, null]);
});

test('retries walk the ranking', () => {
  const cluster = clusterOf(4);
  const balancer = new Balancer(cluster);
  for (const key of ['session', 7]) {
    const tried = new Set(['unknown']);
    for (const expected of cluster.ranking(key)) {
      const lease = balancer.lease(key, { exclude: tried });
      assert.equal(lease.name, expected);
      tried.add(lease.name);
      lease.release();
    }
    assert.throws(() => balancer.acquire(key, { exclude: tried }), { code: 'ERR_DXHASH_NO_NODES' });
  }
});

test('minLoad keeps keys on their nodes while there is little load', () => {
  const parallel = (balancer) => new Set(Array.from({ length: 6 }, () => balancer.acquire('session'))).size;
  assert.deepEqual(
    [parallel(new Balancer(clusterOf(8))), parallel(new Balancer(clusterOf(8), { minLoad: 8 }))],
    [6, 1],
  );

  const cluster = clusterOf(50);
  const balancer = new Balancer(cluster, { minLoad: 8 });
  const keys = Array.from({ length: 39 }, (_, key) => `user:${key}`);
  assert.deepEqual(keys.map(balancer.acquire, balancer), cluster.lookupMany(keys));
});

test('maxLoad is never passed', () => {
  const cluster = clusterOf(3);
  const balancer = new Balancer(cluster, { maxLoad: 10 });
  const leases = Array.from({ length: 30 }, () => balancer.lease('hot'));
  assert.throws(() => balancer.acquire('hot'), { name: 'Error', code: 'ERR_DXHASH_OVERLOADED' });
  assert.deepEqual([...cluster].map(balancer.load, balancer), [10, 10, 10]);
  leases[29].release();
  assert.equal(balancer.acquire('hot'), leases[29].name);
});

test('a lease releases once', () => {
  const balancer = new Balancer(new Cluster(['a']));
  const [first, second] = [balancer.lease(1), balancer.lease(2)];
  const { release } = first;
  release();
  release();
  first[Symbol.dispose]();
  assert.equal(balancer.load('a'), 1);
  second[Symbol.dispose]();
  assert.equal(balancer.load('a'), 0);
});

test('errors change no load', () => {
  const cluster = new Cluster(['a']);
  const balancer = new Balancer(cluster);
  for (const [call, code, message] of [
    [() => new Balancer(cluster, 0.5), 'INVALID_VALUE', /0.5/],
    [() => new Balancer(cluster, { maxLoad: 0 }), 'INVALID_VALUE', /max/],
    [() => new Balancer(cluster, { minLoad: 3, maxLoad: 2 }), 'INVALID_VALUE', /max/],
    [() => new Balancer(cluster, { minLoad: -1 }), 'INVALID_VALUE', /minLoad/],
    [() => new Balancer(cluster, { maxLoad: 1.5 }), 'INVALID_VALUE', /maxLoad/],
    [() => new Balancer(cluster, { max_load: 1 }), 'INVALID_TYPE', /max_load/],
    [() => balancer.acquire(1, { exclude: 'a' }), 'INVALID_TYPE', /iterable of names/],
    [() => balancer.lease(1, { exclude: ['b', 1] }), 'INVALID_TYPE', /position 1/],
    [() => balancer.lease(null), 'INVALID_TYPE', /key/],
    [() => balancer.release('a'), 'NOT_ACQUIRED', /acquire/],
    [() => balancer.release('键'.repeat(99999)), 'NOT_ACQUIRED', /acquire/],
    [() => balancer.release({ name: 'a' }), 'INVALID_TYPE', /name/],
    [() => new Balancer(new Cluster()).acquire(1), 'NO_NODES', /no node/],
  ]) {
    assert.throws(call, { code: `ERR_DXHASH_${code}`, message });
  }
  assert.equal(balancer.load('a'), 0);
});

test('any number of names of any length can be excluded, after any kind of key', () => {
  for (const [count, padding] of [
    [3, 'é'],
    [513, ''],
    [600, ''],
    [40, 'x'.repeat(1000)],
    [12, '€'.repeat(330)],
  ]) {
    const cluster = new Cluster(Array.from({ length: count }, (_, i) => `${i}${padding}`));
    for (const key of ['k', 7, 'é'.repeat(900), new Uint8Array(5000)]) {
      const exclude = cluster.replicas(key, count);
      const last = exclude.pop();
      assert.equal(new Balancer(cluster).acquire(key, { exclude }), last);
    }
  }
});

test('the bound holds when half of the nodes are excluded', () => {
  const names = Array.from({ length: 12 }, (_, i) => `n${i}`);
  const balancer = new Balancer(new Cluster(names), { minLoad: 8 });
  for (let i = 0; i < 350; i++) balancer.acquire(Math.min(i, 150), { exclude: names.slice(0, 6) });
  assert.equal(Math.max(...names.map((name) => balancer.load(name))), 73);
});

test('whole reported loads give the answer of a balancer', () => {
  const cluster = new Cluster({ a: 1, b: 2.5, nœud: 0.5, d: 1 });
  const limits = { factor: 1.1, minLoad: 2, maxLoad: 40 };
  const [balancer, loads] = [new Balancer(cluster, limits), new Map()];
  for (let i = 0; i < 100; i++) {
    if (i === 40) cluster.remove('a');
    if (i === 60) cluster.add('heir');
    const [key, exclude] = [['hot', 7, 'x'.repeat(5000)][i % 3], i % 4 ? [] : ['b', 'unknown']];
    const name = cluster.lookupBounded(key, i % 2 ? loads : Object.fromEntries(loads), { ...limits, exclude });
    assert.equal(name, balancer.acquire(key, { exclude }));
    loads.set(name, balancer.load(name));
  }
});

test('reported loads may be fractions, missing or of unknown nodes', () => {
  const cluster = clusterOf(3);
  const [first, second] = cluster.replicas('hot', 2);
  assert.equal(cluster.lookupBounded('hot', {}), first);
  assert.equal(cluster.lookupBounded('hot', { [first]: 0.49, gone: 1e9 }, 1), first);
  assert.equal(cluster.lookupBounded('hot', { [first]: 0.5 }, 1), second);
  assert.equal(cluster.lookupBounded('hot', { [first]: 0.5 }, 1, { minLoad: 1 }), first);
});

test('bad reported loads are refused', () => {
  const cluster = new Cluster(['a']);
  const refuses = (expected, ...rest) => assert.throws(() => cluster.lookupBounded('key', ...rest), expected);
  for (const a of [-1, NaN, Infinity]) refuses({ code: 'ERR_DXHASH_INVALID_VALUE', message: /"a": load/ }, { a });
  for (const a of ['1', null, undefined, 1n]) refuses({ name: 'TypeError', message: /"a".*a load/ }, { a });
  for (const loads of [undefined, [1], new Set('a'), new Map([[0, 1]])]) refuses(TypeError, loads);
  refuses({ code: 'ERR_DXHASH_INVALID_VALUE', message: /a:80/ }, { 'a:80': 1 });
  refuses({ code: 'ERR_DXHASH_OVERLOADED' }, { a: 2.5 }, { maxLoad: 2 });
  refuses({ code: 'ERR_DXHASH_NO_NODES' }, {}, { exclude: ['a'] });
  refuses(/factor 0.5/, {}, 0.5);
  refuses(/max_load/, {}, { max_load: 2 });
  cluster.remove('a');
  refuses({ code: 'ERR_DXHASH_NO_NODES' }, { a: 1 });
});

test('a getter of the loads may change the cluster', () => {
  const cluster = new Cluster(['a', 'b']);
  cluster.lookupBounded(0, {});
  const loads = {
    get c() {
      cluster.sync(['c', 'd']);
      return 9;
    },
  };
  assert.equal(cluster.lookupBounded(0, loads), 'd');
});
