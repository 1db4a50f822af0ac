'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { inspect } = require('node:util');
const { Balancer, Cluster, DxHash } = require('dxhash');

const keys = Array.from({ length: 100 }, (_, key) => key);

for (const placement of ['names', 'slots']) {
  test(`life cycle with ${placement}`, () => {
    const nodes = { c: 2, a: { zone: 'west', address: '10.0.0.1' }, b: { zone: 'west', weight: 1 } };
    const cluster = new Cluster(nodes, { placement, seed: 7, hashTags: true });
    assert.deepEqual([cluster.placement, cluster.seed, cluster.hashTags], [placement, 7n, true]);
    assert.deepEqual([[...cluster], cluster.size, cluster.has('a'), cluster.has(1)], [['a', 'b', 'c'], 3, true, false]);
    assert.deepEqual(cluster.shares(), { a: 0.25, b: 0.25, c: 0.5 });
    assert.ok(keys.every((key) => cluster.replicas(key, 2, { spreadZones: true }).includes('c')));
    assert.ok(keys.every((key) => cluster.lookup(`x{${key}}`) === cluster.lookup(`${key}`)));

    cluster.add('d', 0.5, 'east', '10.0.0.4');
    cluster.add('größer', { address: '键' });
    cluster.setWeight('d', 1.5);
    cluster.setAddress('d', null);
    cluster.markDown('d');
    assert.deepEqual(cluster.node('d'), { name: 'd', weight: 1.5, zone: 'east', address: null, down: true });
    assert.equal(cluster.node('größer').address, '键');
    const changes = cluster.sync(
      new Map([
        ['d', 1],
        ['__proto__', {}],
        ['a', 1],
      ]),
    );
    assert.deepEqual(changes, { added: ['__proto__'], removed: ['b', 'c', 'größer'], changed: ['a', 'd'] });
    assert.deepEqual(Object.entries(cluster.shares()), [
      ['__proto__', 0.5],
      ['a', 0.5],
    ]);
    assert.match(inspect(cluster), /^Cluster { size: 3, placement/);
  });

  test(`names are never stale with ${placement}`, () => {
    const cluster = new Cluster(new Set(['first']), { placement });
    assert.equal(cluster.lookup(1), 'first');
    cluster.remove('first');
    cluster.add('second');
    assert.equal(cluster.lookup(1), 'second');
    cluster.sync(['third']);
    assert.equal(cluster.lookup(1), 'third');
  });

  test(`copies are equal and independent with ${placement}`, () => {
    const cluster = new Cluster({ größer: 0.1 + 0.2, b: 3 }, { placement, seed: 2n ** 53n + 1n });
    const stored = [cluster.toJson(), Buffer.from(`\ufeff${cluster.toJson()}`, 'utf16le'), JSON.stringify(cluster)];
    for (const other of [cluster.copy(), ...stored.map(Cluster.fromJson)]) {
      assert.ok(other.equals(cluster) && other.fingerprint() === cluster.fingerprint());
      other.remove('b');
      assert.ok(!other.equals(cluster) && !other.equals(new DxHash()));
    }
  });
}

test('names sort by their UTF-8 bytes, not as JavaScript sorts', () => {
  assert.deepEqual([...new Cluster(['🙂', '\uffff'])], ['\uffff', '🙂']);
});

test('moves lists what a returning node owns', () => {
  const up = new Cluster(['a', 'b', 'c']);
  const down = up.copy();
  down.markDown('b');
  const expected = keys.filter((key) => up.lookup(key) === 'b').map((key) => [key, down.lookup(key), 'b']);
  assert.deepEqual(down.moves(up, keys.values()), expected);
  assert.deepEqual(down.moves(up, []), []);
  down.markUp('b');
  assert.ok(down.equals(up));
});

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
  assert.deepEqual(
    [balancer.load('a'), balancer.load('b'), balancer.factor, new Balancer(cluster).factor],
    [1, 2, 1, 1.25],
  );
});

test('errors have a code and a cause, and change nothing', () => {
  const cluster = new Cluster(['a']);
  for (const [call, code, message] of [
    [() => new Cluster('abc'), 'INVALID_TYPE', /the nodes must be/],
    [() => new Cluster([1]), 'INVALID_TYPE', /name must be a string/],
    [() => new Cluster([{ name: 'a' }]), 'INVALID_TYPE', /name must be a string/],
    [() => new Cluster({ a: { wieght: 2 } }), 'INVALID_TYPE', /wieght/],
    [() => new Cluster({ a: undefined }), 'INVALID_TYPE', /weight/],
    [() => new Cluster(['a', 'a']), 'DUPLICATE_NODE', /"a"/],
    [() => new Cluster([], { hash_tags: true }), 'INVALID_TYPE', /hashTags/],
    [() => new Cluster([], { placement: 'ring' }), 'INVALID_VALUE', /ring/],
    [() => Cluster.fromJson('{"nodes": [1]}'), 'INVALID_STATE', /line 1/],
    [() => Cluster.fromJson({ nodes: [] }), 'INVALID_TYPE', /JSON state/],
    [() => cluster.add('\ud800'), 'INVALID_VALUE', /surrogate/],
    [() => cluster.add(''), 'INVALID_VALUE', /0 bytes/],
    [() => cluster.add('x'.repeat(5000)), 'INVALID_VALUE', /5000 bytes/],
    [() => cluster.add('b', { zone: 1 }), 'INVALID_TYPE', /zone/],
    [() => cluster.sync({ async *[Symbol.asyncIterator]() {} }), 'INVALID_TYPE', /the nodes/],
    [() => cluster.sync(new (class Discovery {})()), 'INVALID_TYPE', /the nodes/],
    [() => cluster.sync(cluster), 'INVALID_TYPE', /use copy/],
    [() => cluster.setAddress('a'), 'INVALID_TYPE', /address/],
    [() => cluster.sync(), 'INVALID_TYPE', /the nodes/],
    [() => cluster.sync(Promise.resolve(['b'])), 'INVALID_TYPE', /the nodes/],
    [() => cluster.sync({ b: 1, c: -1 }), 'INVALID_VALUE', /"c"/],
    [() => cluster.remove('b'), 'UNKNOWN_NODE', /"b"/],
    [() => cluster.moves(new Cluster(), [1]), 'NO_NODES', /no node/],
    [() => cluster.moves({}, [1]), 'INVALID_TYPE', /Cluster/],
    [() => new Balancer(cluster, 0.5), 'INVALID_VALUE', /0.5/],
    [() => new Balancer(cluster).release('a'), 'NOT_ACQUIRED', /acquire/],
    [() => new Balancer(new Cluster()).acquire(1), 'NO_NODES', /no node/],
  ]) {
    assert.throws(call, { code: `ERR_DXHASH_${code}`, message });
  }
  assert.ok(cluster.equals(new Cluster(['a'])));
});
