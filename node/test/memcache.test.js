// The hash provider within its client. tests/adapters/test_memcached.py runs it against real servers.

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

const KEYS = Array.from({ length: 300 }, (_, key) => `key-${key}`);
const SPELLINGS = {
  'm2:11211': ['m2', 'm2:11211', 'm2:011211', 'memcache://m2', 'memcached://m2:11211', 'tcp://m2:11211'],
  'm2:7': ['m2:7', 'memcache://m2:7'],
  '[::1]:11211': ['[::1]', '[::1]:11211', 'tcp://[::1]:11211'],
  '/run/m2.sock': ['/run/m2.sock', 'unix:///run/m2.sock'],
  'm2.sock': ['unix://m2.sock'],
};

// The client connects to nothing before its first command.
function routes(nodes, weights, names) {
  const { hash } = new Memcache({ nodes, hash: new Hasher({ weights, names }) });
  return KEYS.map((key) => hash.getNodesByKey(key)[0].id);
}

test('any spelling of a server takes any spelling of its weight', (t) => {
  const warn = t.mock.method(process, 'emitWarning', () => {});
  for (const [name, spellings] of Object.entries(SPELLINGS)) {
    const expected = new Cluster({ 'm1:11211': 1, [name]: 4 }).lookupMany(KEYS);
    for (const server of spellings) {
      for (const weighted of spellings) assert.deepEqual(routes(['m1', server], { [weighted]: 4 }), expected);
    }
  }
  assert.equal(warn.mock.callCount(), 0);
});

test('weights that no server takes are reported once, and change no answer', (t) => {
  const warn = t.mock.method(process, 'emitWarning', () => {});
  assert.deepEqual(
    routes(['m1', 'm2'], { m2: 9, 'm2:11211': 4, 'm1:7': 3 }),
    new Cluster({ 'm1:11211': 1, 'm2:11211': 4 }).lookupMany(KEYS),
  );
  assert.deepEqual(
    warn.mock.calls.map((call) => call.arguments),
    [
      [
        'dxhash: no server takes the weights given for m2, m1:7; the servers are m1:11211, m2:11211',
        { code: 'DXHASH_UNUSED_WEIGHT' },
      ],
    ],
  );
});

test('a bad weight fails in the constructor', () => {
  for (const weight of [Number.NaN, -1, Number.POSITIVE_INFINITY, 1e-20]) {
    assert.throws(() => new Hasher({ weights: { m2: weight } }), { code: 'ERR_DXHASH_INVALID_VALUE', message: /m2/ });
  }
  assert.throws(() => new Hasher({ weights: { m2: '4' } }), { code: 'ERR_DXHASH_INVALID_TYPE', message: /m2/ });
});

test('weights are not judged before there is a server', (t) => {
  const warn = t.mock.method(process, 'emitWarning', () => {});
  assert.deepEqual(new Hasher({ weights: { m2: 4 } }).getNodesByKey('key'), []);
  assert.equal(warn.mock.callCount(), 0);
});

const routesOf = (weights, addresses) => new Cluster(weights).lookupMany(KEYS).map((name) => addresses[name] ?? name);

test('any spelling takes a name, and a weight is given by either', (t) => {
  const warn = t.mock.method(process, 'emitWarning', () => {});
  for (const [id, spellings] of Object.entries(SPELLINGS)) {
    const expected = routesOf({ 'm1:11211': 1, big: 4 }, { big: id });
    for (const named of spellings) {
      for (const weights of [{ big: 4 }, { [spellings[0]]: 4 }, { big: 4, [spellings.at(-1)]: 4 }])
        assert.deepEqual(routes(['m1', spellings[0]], weights, { [named]: 'big' }), expected);
    }
  }
  assert.equal(warn.mock.callCount(), 0);
});

test('a weight follows its name when another server has that address', () => {
  const names = { 'a:1': 'b:1', 'b:1': 'a:1' };
  assert.deepEqual(routes(['a:1', 'b:1'], { 'a:1': 4 }, names), routesOf({ 'a:1': 4, 'b:1': 1 }, names));
});

test('unused names are reported once, and without a password', (t) => {
  const warn = t.mock.method(process, 'emitWarning', () => {});
  routes(['a:1'], { 'unix://:se/cret@/c': 2 }, { 'u:secret@b': 'big' });
  assert.deepEqual(
    warn.mock.calls.map((call) => call.arguments),
    [
      [
        'dxhash: no server takes the names given for b, or the weights given for /c; the servers are a:1',
        { code: 'DXHASH_UNUSED_WEIGHT' },
      ],
    ],
  );
});

test('bad names fail in the constructor', () => {
  for (const [options, code, message] of [
    [{ names: { a: 'x', b: 'x' } }, 'DUPLICATE_NODE', /a and b would have one name/],
    [{ names: { a: 'x', 'a:11211': 'y' } }, 'INVALID_VALUE', /two names are given for a:11211/],
    [{ names: { a: 'x' }, weights: { x: 2, 'a:11211': 3 } }, 'INVALID_VALUE', /given for a differ: 2, 3/],
    [{ names: { a: '' } }, 'INVALID_VALUE', /name of a must be 1 to/],
    [{ names: { a: 1 } }, 'INVALID_TYPE', /name of a must be a string/],
    [{ names: new Map([['a', 'x']]) }, 'INVALID_TYPE', /names must be an object/],
  ]) {
    assert.throws(() => new Hasher(options), { code: `ERR_DXHASH_${code}`, message });
  }
});

test('a running client hands a name to a new address, once the old one has left', async () => {
  const hash = new Hasher({ names: { 'new:1': 'old:1' }, weights: { 'old:1': 3 } });
  const client = new Memcache({ nodes: ['a:1', 'old:1'], hash });
  assert.throws(() => hash.addNode({ id: 'new:1', weight: 1 }), { code: 'ERR_DXHASH_DUPLICATE_NODE' });
  await client.removeNode('old:1');
  await client.addNode('new:1');
  hash.removeNode('old:1');
  assert.deepEqual(
    KEYS.map((key) => hash.getNodesByKey(key)[0].id),
    routesOf({ 'a:1': 1, 'old:1': 3 }, { 'old:1': 'new:1' }),
  );
  assert.deepEqual([hash.getNode('new:1'), hash.getNode('old:1')], [client.nodes[1], undefined]);
});

test('a key is the text that the client sends', () => {
  const { hash } = new Memcache({ nodes: ['a', 'b', 'c', 'd', 'e'], hash: new Hasher() });
  for (let n = 1; n < 100; n++) {
    for (const key of [n, -n, n + 0.5, BigInt(n), `${n}\ud800`, Buffer.from([n, 255]), Uint8Array.of(n, 1)])
      assert.equal(hash.getNodesByKey(key)[0], hash.getNodesByKey(Buffer.from(`${key}`).toString())[0]);
  }
});

test('the spellings that Python takes too', (t) => {
  const warn = t.mock.method(process, 'emitWarning', () => {});
  const names = new Cluster({ 'm1:1': 1, big: 4 }).lookupMany(KEYS);
  for (const [server, spellings] of Object.entries(require('../../tests/data/server-spellings.json').servers)) {
    const expected = names.map((name) => (name === 'big' ? server : name));
    for (const spelling of spellings)
      assert.deepEqual(routes(['m1:1', server], { [spelling]: 4 }, { [spelling]: 'big' }), expected, spelling);
  }
  assert.equal(warn.mock.callCount(), 0);
});

test('a table with a second spelling keeps its keys', (t) => {
  const warn = t.mock.method(process, 'emitWarning', () => {});
  for (const [server, other] of [
    ['m2:1', 'memcaches://m2:1'],
    ['/run/m2.sock', 'unix:/run/m2.sock'],
  ]) {
    assert.deepEqual(
      routes(['m1:1', server], { [other]: 9, [server]: 4 }, { [other]: 'x', [server]: 'big' }),
      routes(['m1:1', server], { [server]: 4 }, { [server]: 'big' }),
    );
  }
  assert.equal(warn.mock.callCount(), 2);
});

test('servers with TLS take their weights', () => {
  const weights = { 'memcaches://a:1': 8, 'memcaches://b:1': 1, 'memcaches://c:1': 1 };
  assert.deepEqual(
    routes(Object.keys(weights), weights),
    new Cluster({ 'a:1': 8, 'b:1': 1, 'c:1': 1 }).lookupMany(KEYS),
  );
});
