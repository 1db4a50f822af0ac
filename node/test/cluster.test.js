'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { inspect } = require('node:util');
const { Cluster, DxHash } = require('dxhash');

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

  test(`sync can keep what is omitted with ${placement}`, () => {
    const fields = { weight: 0, zone: 'west', address: 'here' };
    const cluster = new Cluster([{ name: 'a', ...fields }, { name: 'b', ...fields }, 'c'], { placement });
    const changes = cluster.sync(['a', { name: 'b', weight: 2, zone: null }, 'd'], { keep: true });
    assert.deepEqual(changes, { added: ['d'], removed: ['c'], changed: ['b'] });
    assert.deepEqual([...cluster].map(cluster.node, cluster), [
      { name: 'a', ...fields, down: false },
      { name: 'b', weight: 2, zone: null, address: 'here', down: false },
      { name: 'd', weight: 1, zone: null, address: null, down: false },
    ]);
    assert.deepEqual(cluster.sync(['a', 'b', 'd']).changed, ['a', 'b']);
    assert.deepEqual(cluster.node('a'), { name: 'a', weight: 1, zone: null, address: null, down: false });
  });

  test(`copyFrom takes the whole state with ${placement}`, () => {
    const cluster = new Cluster(['a', 'b', 'c']);
    const texts = keys.map((key) => `${key}{${key % 7}}`);
    cluster.lookupMany(texts);
    const other = new Cluster(['x', 'b', 'y'], { placement, seed: 3, hashTags: true, partitions: 64 });
    cluster.copyFrom(other);
    cluster.copyFrom(cluster);
    assert.deepEqual([cluster.toJson(), cluster.lookupMany(texts)], [other.toJson(), other.lookupMany(texts)]);
    other.remove('b');
    assert.ok(cluster.has('b'));
  });

  test(`a key follows its partition with ${placement}`, () => {
    const nodes = { a: { zone: 'z' }, b: { zone: 'z' }, c: 2, d: 1 };
    const [cluster, plain] = [new Cluster(nodes, { placement, partitions: 2000 }), new Cluster(nodes, { placement })];
    assert.deepEqual([cluster.partitions, plain.partitions], [2000, null]);
    for (const router of [cluster, plain]) router.markDown('d');
    const owners = cluster.partitionOwners();
    assert.deepEqual(owners, plain.lookupMany(Array(2000).keys()));
    assert.equal(cluster.shares().c, owners.filter((name) => name === 'c').length / 2000);
    for (const key of [...keys, ...keys.map(String)]) {
      const partition = cluster.partition(key);
      assert.equal(cluster.lookup(key), owners[partition]);
      assert.deepEqual(cluster.partitionReplicas(partition, Infinity), [...cluster.ranking(key)]);
      assert.deepEqual(cluster.partitionReplicas(partition, 2, { spreadZones: true }), cluster.replicas(key, 2, true));
    }
    assert.ok(Cluster.fromJson(cluster.toJson()).equals(cluster));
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

test('texts come back as they were given', () => {
  const names = ['\0', 'a\0b', 'é'.repeat(512), '\ufeffa'];
  const cluster = new Cluster(names.map((name) => ({ name, zone: name, address: name })));
  assert.deepEqual([[...cluster], cluster.replicas(1, 4).sort()], [names, names]);
  for (const name of names) assert.deepEqual(Object.values(cluster.node(name)), [name, 1, name, name, false]);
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

test('errors have a code and a cause, and change nothing', () => {
  const cluster = new Cluster(['a']);
  for (const [call, code, message] of [
    [() => new Cluster('abc'), 'INVALID_TYPE', /the nodes must be/],
    [() => new Cluster([1]), 'INVALID_TYPE', /name must be a string/],
    [() => new Cluster(['a', { weight: 2 }]), 'INVALID_TYPE', /position 1 of the nodes: .*name must be a string/],
    [() => new Cluster([{ name: 'a', port: 1 }]), 'INVALID_TYPE', /position 0 of the nodes: node "a": .*"port"/],
    [() => new Cluster([['a', 2]]), 'INVALID_TYPE', /position 0/],
    [() => new Cluster([{ name: 'a' }, 'a']), 'DUPLICATE_NODE', /"a"/],
    [() => new Cluster({ a: '2' }), 'INVALID_TYPE', /node "a": a weight must be a number, not "2"/],
    [() => new Cluster({ a: { zone: '' } }), 'INVALID_VALUE', /zone/],
    [() => cluster.setWeight('a', '2'), 'INVALID_TYPE', /node "a"/],
    [() => cluster.sync(['a'], { keep: 1 }), 'INVALID_TYPE', /keep/],
    [() => cluster.sync({ a: -1 }, { keep: true }), 'INVALID_VALUE', /"a"/],
    [() => cluster.copyFrom(new DxHash()), 'INVALID_TYPE', /Cluster/],
    [() => cluster.node('b'), 'UNKNOWN_NODE', /"b"/],
    [() => cluster.partition(1), 'INVALID_VALUE', /partitions/],
    [() => cluster.partitionOwners(), 'INVALID_VALUE', /partitions/],
    [() => cluster.partitionReplicas(0, 1), 'INVALID_VALUE', /partitions/],
    [() => new Cluster([], { partitions: 0 }), 'INVALID_VALUE', /partitions/],
    [() => new Cluster([], { partitions: 2 ** 20 + 1 }), 'INVALID_VALUE', /partitions/],
    [() => new Cluster([], { partitions: 2 ** 32 + 1 }), 'INVALID_VALUE', /partitions/],
    [() => new Cluster(['a'], { partitions: 4 }).partitionReplicas(4, 1), 'INVALID_VALUE', /partition/],
    [() => new Cluster([], { partitions: 4 }).partitionOwners(), 'NO_NODES', /no node/],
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
  ]) {
    assert.throws(call, { code: `ERR_DXHASH_${code}`, message });
  }
  assert.ok(cluster.equals(new Cluster(['a'])));
});
