'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { inspect } = require('node:util');
const { DxHash } = require('dxhash');

test('life cycle', () => {
  const dx = DxHash.fromWeights([0, 1, 0, 0, 0, 0.25, 0, 0.5], {
    seed: 2n ** 64n - 1n,
    layout: 'bytes',
    allocator: 'queue',
  });
  assert.deepEqual([dx.seed, dx.sequence, dx.layout, dx.allocator], [2n ** 64n - 1n, 'nested', 'bytes', 'queue']);
  assert.deepEqual(
    [dx.size, [...dx], dx.capacity, dx.weight(5), dx.expectedSearchLength],
    [3, [1, 5, 7], 8, 0.25, 8 / 1.75],
  );
  assert.ok(dx.searchLength('key') >= 1 && dx.memoryBytes > 0);
  assert.deepEqual(dx.shrink(), [
    [5, 0],
    [7, 2],
  ]);
  assert.deepEqual(
    [dx.add(), dx.add({ weight: 0.1 }), dx.add(20, { weight: 0.5 }), dx.weight(4), dx.weight(20)],
    [3, 4, 20, 0.1, 0.5],
  );
  dx.scale();
  dx.remove(3);
  dx.setWeight(4, 0);
  assert.deepEqual([dx.capacity, dx.compact(), dx.compact(), dx.capacity], [64, [[20, 3]], [], 4]);
  assert.deepEqual(dx.replicas('key', Infinity).sort(), [0, 1, 2, 3]);
  assert.deepEqual([...new DxHash()], []);
  assert.match(inspect(dx), /^DxHash { size: 4, .*allocator: 'queue', capacity: 4 }$/);
});

test('copies are equal and independent', () => {
  const dx = new DxHash(5, { allocator: 'queue' });
  dx.remove(1);
  for (const other of [dx.copy(), DxHash.fromBytes(dx.toBytes())]) {
    assert.ok(other.equals(dx) && other.fingerprint() === dx.fingerprint());
    assert.equal(other.add(), 5);
    assert.ok(!other.equals(dx) && !other.equals('a DxHash'));
  }
});

test('a bad ID is never another node', () => {
  const dx = new DxHash(3);
  for (const id of [-1, 1.5, NaN, 2 ** 32, 2 ** 32 + 1, Infinity, '1', 1n, true]) {
    for (const method of ['add', 'remove', 'setWeight', 'weight']) {
      assert.throws(() => dx[method](id, 0.5), typeof id === 'number' ? RangeError : TypeError);
    }
    assert.equal(dx.has(id), false);
  }
  assert.ok(dx.equals(new DxHash(3)));
});

test('errors have a class, a code and a cause', () => {
  const dx = new DxHash(3);
  for (const [call, name, code, message] of [
    [() => dx.remove(9), 'Error', 'UNKNOWN_NODE', /ID 9/],
    [() => dx.add(1), 'Error', 'DUPLICATE_NODE', /ID 1/],
    [() => dx.add(2 ** 30), 'RangeError', 'INVALID_VALUE', /2\^30/],
    [() => dx.add(5, NaN), 'RangeError', 'INVALID_VALUE', /NaN/],
    [() => dx.add({ wieght: 1 }), 'TypeError', 'INVALID_TYPE', /wieght/],
    [() => dx.setWeight(1, '1'), 'TypeError', 'INVALID_TYPE', /weight/],
    [() => dx.replicas(1, -1), 'RangeError', 'INVALID_VALUE', /-1/],
    [() => dx.replicas(1), 'TypeError', 'INVALID_TYPE', /replicas/],
    [() => dx.shrink(), 'RangeError', 'INVALID_VALUE', /3 nodes/],
    [() => new DxHash(2 ** 32), 'RangeError', 'INVALID_VALUE', /nodes/],
    [() => new DxHash(1, { seed: 2n ** 64n }), 'RangeError', 'INVALID_VALUE', /seed/],
    [() => new DxHash(1, { seed: 2 ** 53 }), 'RangeError', 'INVALID_VALUE', /seed/],
    [() => new DxHash(1, { capacity: 3 }), 'RangeError', 'INVALID_VALUE', /power of two/],
    [() => new DxHash(1, { capacity: 0 }), 'RangeError', 'INVALID_VALUE', /capacity/],
    [() => dx.weight(9), 'Error', 'UNKNOWN_NODE', /ID 9/],
    [() => new DxHash().searchLength(1), 'Error', 'NO_NODES', /no node/],
    [() => new DxHash(1, { layout: 'words' }), 'RangeError', 'INVALID_VALUE', /words/],
    [() => new DxHash(1, { sed: 1 }), 'TypeError', 'INVALID_TYPE', /sed/],
    [() => DxHash.fromWeights([1, '1']), 'TypeError', 'INVALID_TYPE', /position 1 of the weights/],
    [() => DxHash.fromBytes(new Uint8Array(0)), 'Error', 'INVALID_STATE', /magic/],
    [() => DxHash.fromBytes('text'), 'TypeError', 'INVALID_TYPE', /Uint8Array/],
  ]) {
    assert.throws(call, { name, code: `ERR_DXHASH_${code}`, message });
  }
  assert.ok(dx.equals(new DxHash(3)));
});

test('a list of changes survives JSON', () => {
  const [router, controller] = [new DxHash(8), new DxHash(8)];
  controller.apply(new Map().set(100, 0.1).set(3, 0).set(1, 1));
  const json = JSON.stringify(router.diff(controller));
  assert.equal(json, '[[3,0],[100,0.1]]');
  const ranking = router.ranking(1);
  router.apply(JSON.parse(json));
  assert.equal(router.fingerprint(), controller.fingerprint());
  assert.deepEqual([...ranking], [...new DxHash(8).ranking(1)]);

  const many = new DxHash(100_000);
  router.apply(router.diff(many));
  assert.equal(router.fingerprint(), many.fingerprint());
  assert.throws(() => router.diff(new DxHash(8, { seed: 1 })), /send a snapshot/);
});

test('one bad change refuses the whole list', () => {
  const dx = new DxHash(8);
  for (const bad of [['3', 0], [3.5, 0], [-1, 0], [2 ** 30, 0], [3, '1'], [3, null], [3, 2], [3, 1, 1], 3, [0, 0]]) {
    assert.throws(() => dx.apply([[0, 0], bad]), /position 1 of the changes/);
  }
  assert.throws(() => dx.apply({ 0: 0 }), /an object's keys are text/);
  assert.ok(dx.equals(new DxHash(8)));
});
