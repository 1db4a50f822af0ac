// What counts as a key, and as a batch.

'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { runInNewContext } = require('node:vm');
const { Cluster, DxHash } = require('dxhash');

const names = Array.from({ length: 200 }, (_, i) => `n${i}`);
const routers = [new DxHash(1000), new DxHash(1000, { sequence: 'crc32c' }), new Cluster(names, { hashTags: true })];
const wrongType = { name: 'TypeError', code: 'ERR_DXHASH_INVALID_TYPE' };
const wrongValue = { name: 'RangeError', code: 'ERR_DXHASH_INVALID_VALUE' };

test('the forms of one key route alike', () => {
  const texts = [0, 1, 48, 49, 1024, 1025, 3072, 3073, 99999].flatMap((length) =>
    ['x', 'é', 'Ā', '键', '🙂'].map((unit) => unit.repeat(length)),
  );
  const numbers = [0, -0, -1, 2 ** 31, 2 ** 32, -(2 ** 32) - 1, Number.MAX_SAFE_INTEGER, Number.MIN_SAFE_INTEGER];
  const pairs = [
    ...texts.map((text) => [text, Buffer.from(text)]),
    ...numbers.map((key) => [key, BigInt.asUintN(64, BigInt(key))]),
    [-(2n ** 63n), 2n ** 63n],
  ];
  for (const router of routers) {
    for (const [one, other] of pairs) assert.deepEqual(router.replicas(one, 4), router.replicas(other, 4));
    const many = Array(30).fill(pairs).flat(2);
    assert.deepEqual(
      [...router.lookupMany(many)],
      many.map((key) => router.lookup(key)),
    );
  }
});

test('what is not a key is refused', () => {
  for (const router of routers) {
    for (const [error, keys] of [
      [wrongType, [true, null, undefined, {}, [1], Symbol('key'), new Uint16Array(1), new ArrayBuffer(1)]],
      [wrongValue, [1.5, NaN, Infinity, 2 ** 53, 2n ** 64n, -(2n ** 63n) - 1n, '\ud800', `${'x'.repeat(5000)}\udc00`]],
    ]) {
      for (const key of keys) {
        assert.throws(() => router.lookup(key), error);
        assert.throws(() => router.ranking(key), error);
        assert.throws(() => router.lookupMany([...Array(1500).keys(), key]), { ...error, message: /^position 1500 / });
      }
    }
    for (const keys of ['ab', Buffer.from('ab'), 7, null, {}]) assert.throws(() => router.lookupMany(keys), wrongType);
  }
});

test('typed arrays and other iterables', () => {
  const wide = BigInt64Array.from({ length: 5001 }, (_, i) => BigInt(i - 2500) * 0x123456789abcdn);
  const shared = new Uint32Array(new SharedArrayBuffer(400)).fill(7);
  const batches = [
    wide,
    wide.subarray(3, 1000),
    new BigUint64Array(wide.buffer),
    new Uint32Array(wide.buffer, 4),
    shared,
    Int16Array.of(-1, 2),
    new Set(['a', 1]),
    Array.from({ length: 2500 }, (_, i) => 'k'.repeat(i % 100) + i),
    new Uint32Array(0),
    [],
    runInNewContext('Uint32Array.of(1, 2)'),
  ];
  for (const router of routers) {
    for (const keys of batches) {
      const answers = router.lookupMany(keys);
      assert.ok(answers instanceof (router instanceof DxHash ? Uint32Array : Array));
      assert.deepEqual(
        [...answers],
        [...keys].map((key) => router.lookup(key)),
      );
    }
  }
});

test('a detached array is empty', () => {
  const keys = new BigUint64Array(100);
  structuredClone(keys, { transfer: [keys.buffer] });
  assert.equal(routers[0].lookupMany(keys).length, 0);
  const key = new Uint8Array(8);
  structuredClone(key, { transfer: [key.buffer] });
  assert.equal(routers[0].lookup(key), routers[0].lookup(''));
});

test('keys may call back into the library', () => {
  const [dx] = routers;
  const keys = Object.defineProperty(['a', 'b', 'c'], 1, { get: () => `b${dx.lookupMany(['other', 'keys']).length}` });
  assert.deepEqual(dx.lookupMany(keys), dx.lookupMany(['a', 'b2', 'c']));
});

test('a typed array is what it holds, whatever its class says', () => {
  const [dx] = routers;
  const lying = (Class, ...items) => {
    class Liar extends Class {}
    for (const name of ['length', 'byteLength', 'byteOffset', 'buffer', 'subarray', 'slice']) {
      Object.defineProperty(Liar.prototype, name, { get: () => dx.lookupMany(['other', 'keys']).length + 2 });
    }
    return new Liar(items);
  };
  for (const router of routers) {
    for (const key of ['ab', 'x'.repeat(5000)]) {
      const liar = lying(Uint8Array, ...Buffer.from(key));
      assert.deepEqual(router.lookupMany(['first', liar]), router.lookupMany(['first', key]));
      assert.deepEqual([...router.ranking(liar)], [...router.ranking(key)]);
    }
    for (const keys of [lying(Uint32Array, 1, 2), lying(BigInt64Array, 1n, 2n)]) {
      assert.deepEqual(router.lookupMany(keys), router.lookupMany([1, 2]));
    }
  }
  assert.ok(DxHash.fromWeights(lying(Float64Array, 1, 1)).equals(new DxHash(2)));
  assert.ok(DxHash.fromBytes(lying(Uint8Array, ...dx.toBytes())).equals(dx));
  assert.equal(Cluster.fromJson(lying(Uint8Array, ...Buffer.from(routers[2].toJson()))).size, 200);
});

test('no nodes', () => {
  for (const empty of [new DxHash(), new Cluster(), new Cluster({ drained: 0 }, { placement: 'slots' })]) {
    for (const call of [
      () => empty.lookup(1),
      () => empty.lookupMany(['a']),
      () => empty.lookupMany(new Uint32Array(99)),
    ]) {
      assert.throws(call, { name: 'Error', code: 'ERR_DXHASH_NO_NODES' });
    }
    assert.deepEqual([...empty.lookupMany([]), ...empty.replicas(1, 3), ...empty.ranking(1)], []);
  }
});

test('a long run of ASCII strings routes as each does alone, whatever follows it', () => {
  const run = (count, width) => Array.from({ length: count }, (_, i) => `${i}`.padEnd(width, 'k'));
  for (const router of routers) {
    for (const before of [run(40, 0), run(1023, 9), run(700, 45), run(40, 5000)]) {
      for (const odd of ['', 'é', '€'.repeat(1100), '😀', 7, Buffer.from('b')]) {
        const keys = [...before, odd, ...before];
        assert.deepEqual(
          [...router.lookupMany(keys)],
          keys.map((key) => router.lookup(key)),
        );
      }
      const position = new RegExp(`^position ${before.length} `);
      assert.throws(() => router.lookupMany([...before, '\ud83d', '\ude00']), { message: position });
    }
  }
});
