// Arguments that a call would pass over are refused, but for those that iteration hands to a callback.

'use strict';

const assert = require('node:assert/strict');
const { EventEmitter } = require('node:events');
const { Readable } = require('node:stream');
const { test } = require('node:test');
const { Balancer, Cluster, DxHash } = require('dxhash');

test('nothing that asks for another answer is passed over', () => {
  const [dx, cluster] = [new DxHash(3), new Cluster(['a', 'b'], { partitions: 8 })];
  const balancer = new Balancer(cluster);
  for (const call of [
    () => balancer.acquire('k', { unknown: 1 }),
    () => balancer.acquire('k', ['a']),
    () => balancer.acquire('k', 'a'),
    () => balancer.lease('k', new Set(['a'])),
    () => balancer.lease('k', {}, { exclude: ['a'] }),
    () => new Balancer(cluster, 1.25, 8),
    () => new Balancer(cluster, 1.25, { factor: 2 }),
    () => new Cluster(['a'], {}, { seed: 1 }),
    () => new Cluster(Object.create(Object.assign(Object.create(null), { a: 1 }))),
    () => Cluster.fromJson(cluster.toJson(), { seed: 1 }),
    () => cluster.copy({ partitions: 16 }),
    () => cluster.lookup('tenant', 'user'),
    () => cluster.lookup('k', { exclude: ['a'] }),
    () => cluster.lookup('k', () => {}),
    () => cluster.lookupMany(['k'], ['l']),
    () => cluster.ranking('k', { spreadZones: true }),
    () => cluster.replicas('k', 2, true, ['a']),
    () => cluster.replicas('k', 2, { spread_zones: true }),
    () => cluster.partition('k', { partitions: 4 }),
    () => cluster.add('c', 1, 'zone', 'address', true),
    () => cluster.setWeight('a', 2, 'zone'),
    () => cluster.remove('a', 'b'),
    () => cluster.markDown('a', 'b'),
    () => cluster.markUp('a', 'b'),
    () => cluster.sync(['a'], true),
    () => cluster.sync(['a'], ['b']),
    () => cluster.sync(['a'], { kept: true }),
    () => cluster.sync(['a'], Object.assign(new Event('options'), { keep: true })),
    () => cluster.copyFrom(new Cluster(), { keep: true }),
    () => new DxHash(3, {}, { seed: 1 }),
    () => DxHash.fromBytes(dx.toBytes(), { layout: 'bytes' }),
    () => dx.copy({ seed: 1 }),
    () => dx.add(5, 1, 'zone'),
    () => dx.lookup('k', { seed: 1 }),
    () => dx.lookupMany([1], new Uint32Array(1)),
    () => dx.replicas('k', 2, { spreadZones: true }),
  ]) {
    assert.throws(call, { name: 'TypeError', code: 'ERR_DXHASH_INVALID_TYPE' }, String(call));
  }
  assert.ok(dx.equals(new DxHash(3)) && cluster.equals(new Cluster(['a', 'b'], { partitions: 8 })));
  assert.equal(balancer.load('a') + balancer.load('b'), 0);
});

test('methods serve as callbacks', async () => {
  const cluster = new Cluster(['a', 'b', 'c', 'd']);
  const balancer = new Balancer(cluster, { minLoad: 99 });
  const keys = ['k', 'l', 'm'];
  const expected = cluster.lookupMany(keys);
  for (const route of [cluster.lookup.bind(cluster), balancer.acquire.bind(balancer)]) {
    assert.deepEqual(keys.map(route), expected);
    assert.deepEqual(Array.from(keys, route), expected);
    assert.deepEqual(await Readable.from(keys).map(route).toArray(), expected);
    assert.deepEqual(
      [route('k', 'field', { field: 'k' }), route('k', undefined), route('k', null)],
      Array(3).fill(expected[0]),
    );
    new Set(keys).forEach(route);
    new Map([[{ id: 1 }, 'k']]).forEach(route);
  }
  assert.deepEqual([keys].map(cluster.lookupMany, cluster), [expected]);

  new Set(['a', 'b']).forEach(cluster.markDown, cluster);
  ['c'].forEach(cluster.remove, cluster);
  cluster.markUp('a', 'it answers again');
  assert.deepEqual(Object.keys(cluster.shares()), ['a', 'd']);
  assert.deepEqual([['a']].map(cluster.sync, cluster)[0].removed, ['b', 'd']);
});

test('methods serve as listeners of events that also carry a response', () => {
  const [cluster, watch] = [new Cluster(), new EventEmitter()];
  watch.on('change', cluster.sync.bind(cluster));
  watch.emit('change', ['a', 'b'], Readable.from([]));
  assert.deepEqual([...cluster], ['a', 'b']);
});
