// The routing within its client, which connects to nothing here. tests/adapters/test_memcached.py runs it against real servers.

'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { inspect } = require('node:util');
const { Cluster } = require('dxhash');
const { withDxHash } = require('dxhash/memjs');
const { Client, Server } = require('memjs');

const KEYS = Array.from({ length: 300 }, (_, key) => `key-{${key}}`);
const routes = (client) => KEYS.map((key) => client.server(key)).map(({ host, port }) => `${host}:${port}`);

test('it routes as a cluster does, however a weight spells its server', () => {
  const options = { seed: 7, hashTags: true };
  const expected = new Cluster({ 'a:1': 1, 'b:11211': 4 }, options).lookupMany(KEYS);
  for (const server of ['b', 'b:11211', 'user:secret@b']) {
    const client = Client.create('user:secret@b,a:1');
    assert.equal(withDxHash(client, { weights: { [server]: 4 }, ...options }), client);
    assert.deepEqual(routes(client), expected);
  }
});

test('a key is the bytes that memjs sends', () => {
  const client = withDxHash(Client.create('a,b,c,d,e'));
  for (const key of KEYS.map((key) => `${key}é\ud800`))
    assert.equal(client.server(key), client.server(Buffer.from(key)));
});

test('failed servers are passed over along the ranking, until none is left', () => {
  const client = withDxHash(Client.create('a:1,b:1,c:1,d:1'));
  const cluster = new Cluster(['a:1', 'b:1', 'c:1', 'd:1']);
  for (const server of client.servers) {
    assert.deepEqual(routes(client), cluster.lookupMany(KEYS));
    server.wakeupAt = Date.now() + 3_600_000;
    cluster.markDown(`${server.host}:1`);
  }
  assert.equal(client.server('key'), null);
});

test("it follows edits of the client's list", () => {
  const client = withDxHash(Client.create('a:1,b:1'), { weights: { 'a:1': 2, 'b:1': 3 } });
  client.servers.push(new Server('c', 1));
  assert.deepEqual(routes(client), new Cluster({ 'a:1': 2, 'b:1': 3, 'c:1': 1 }).lookupMany(KEYS));
  client.servers[0] = new Server('d', 1);
  assert.deepEqual(routes(client), new Cluster({ 'b:1': 3, 'c:1': 1, 'd:1': 1 }).lookupMany(KEYS));
  client.servers = [];
  assert.equal(client.server('key'), null);
});

test('a named server keeps its keys and its weight when its address is edited', () => {
  const options = { names: { 'u:secret@b': 'big' }, weights: { big: 4 } };
  const client = withDxHash(Client.create('a:1,b'), options);
  const names = new Cluster({ 'a:1': 1, big: 4 }).lookupMany(KEYS);
  const at = (address) => names.map((name) => (name === 'big' ? address : name));
  assert.deepEqual(routes(client), at('b:11211'));
  client.servers[1] = new Server('c', 2);
  withDxHash(client, { ...options, names: { 'c:2': 'big' } });
  assert.deepEqual(routes(client), at('c:2'));
});

test('bad input throws, shows no password, and leaves the client as it was', () => {
  for (const [servers, options, code, message] of [
    ['u:secret@a,b', { weights: { 'u:secret@c': 2 } }, 'INVALID_VALUE', /for c; the servers are a:11211, b:11211$/],
    ['a,b', { weights: { a: 2, 'a:11211': 3 } }, 'INVALID_VALUE', /given for a;/],
    ['a,b', { weights: { 'u:secret@a': Number.NaN } }, 'INVALID_VALUE', /weight/],
    ['a,b', { weight: { a: 2 } }, 'INVALID_TYPE', /weight/],
    ['a,b', { seed: -1 }, 'INVALID_VALUE', /seed/],
    ['a,b', { names: { 'u:secret@c': 'x' } }, 'INVALID_VALUE', /names given for c; the servers are a:11211, b:11211$/],
    ['a,b', { names: { 'u:secret@a': 'u:secret@x', b: 'u:secret@x' } }, 'DUPLICATE_NODE', /a and b would have one/],
    ['a,b', { names: { a: 'b:11211' } }, 'DUPLICATE_NODE', /a:11211 and b:11211 would have one name/],
    ['a,b', { names: { 'u:secret@a': 'x' }, weights: { x: 2, a: 3 } }, 'INVALID_VALUE', /given for a differ/],
    ['a,b', { names: 'u:secret@a' }, 'INVALID_TYPE', /names must be an object/],
    ['a,b', { weights: { 'unix://:p/secret@/x.sock': 2 } }, 'INVALID_VALUE', /given for .x.sock;/],
    ['a,b', { 'u:secret@a': 2 }, 'INVALID_TYPE', /a field of the options/],
    ['a,a:11211', {}, 'DUPLICATE_NODE', /a:11211/],
  ]) {
    const client = Client.create(servers);
    assert.throws(
      () => withDxHash(client, options),
      (error) => error.code === `ERR_DXHASH_${code}` && message.test(error.message) && !/secret/.test(inspect(error)),
    );
    assert.equal(client.server, Client.prototype.server);
  }
  assert.throws(() => withDxHash('u:secret@a'), { name: 'TypeError', message: /create returns, not .string.$/ });
});
