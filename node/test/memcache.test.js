// The hash provider within its client. tests/test_memcached.py runs it against real servers.

'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { Cluster } = require('dxhash');
const { Hasher } = require('dxhash/memcache');
const { Memcache } = require('memcache');

test('it routes as a cluster with its weights does', async () => {
  const hash = new Hasher({ weights: { 'a:1': 4 }, seed: 7 });
  const client = new Memcache({ nodes: ['b:1', 'a:1'], hash });
  await client.addNode('c:1', 2);
  const keys = Array.from({ length: 500 }, (_, key) => `${key}`);
  const expected = new Cluster({ 'a:1': 4, 'b:1': 1, 'c:1': 2 }, { seed: 7 }).lookupMany(keys);
  assert.deepEqual(
    keys.map((key) => hash.getNodesByKey(key)[0].id),
    expected,
  );
  assert.deepEqual([hash.nodes, hash.getNode('c:1')], [client.nodes, client.nodes[2]]);
});

test('adding and removing are idempotent', () => {
  const hash = new Hasher();
  const node = { id: 'a:1', weight: 1 };
  hash.addNode({ ...node });
  hash.addNode(node);
  assert.equal(hash.getNodesByKey('key')[0], node);
  hash.removeNode('a:1');
  hash.removeNode('a:1');
  assert.deepEqual([hash.getNodesByKey('key'), hash.nodes], [[], []]);
  assert.throws(() => hash.getNodesByKey(null), TypeError);
});
