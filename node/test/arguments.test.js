// Surplus arguments are ignored, as in JavaScript's own functions. Wrong options are errors.

'use strict';

const assert = require('node:assert/strict');
const { EventEmitter } = require('node:events');
const { Readable } = require('node:stream');
const { test } = require('node:test');
const { Balancer, Cluster, DxHash, Plan } = require('dxhash');

test('a wrong value is refused, and so is an unknown field where no release ignored it', () => {
  const [dx, cluster] = [new DxHash(3), new Cluster(['a', 'b'], { partitions: 8 })];
  const balancer = new Balancer(cluster);
  for (const call of [
    () => balancer.acquire('k', { exclude: 'a' }),
    () => balancer.acquire('k', { exclude: null }),
    () => balancer.lease('k', { exclude: [1] }),
    () => new Balancer(cluster, 1.25, { factor: 2 }),
    () => new Balancer(cluster, { min_load: 2 }),
    () => new Cluster(['a'], { sead: 1 }),
    () => new Cluster(Object.create(Object.assign(Object.create(null), { a: 1 }))),
    () => cluster.replicas('k', 2, { spread_zones: true }),
    () => cluster.partitionReplicas(0, 2, { spread_zones: true }),
    () => cluster.add('c', { wieght: 1 }),
    () => cluster.sync(['a'], { keep: 'yes' }),
    () => new DxHash(3, { sead: 1 }),
    () => dx.add({ wieght: 1 }),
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

test('methods serve as listeners, whatever the event carries', () => {
  const [cluster, events] = [new Cluster(['a', 'b', 'c']), new EventEmitter()];
  events.on('close', cluster.setWeight.bind(cluster, 'a', 0));
  events.emit('close', false);
  assert.deepEqual(Object.keys(cluster.shares()), ['b', 'c']);

  events.on('SIGHUP', cluster.sync.bind(cluster, ['a', 'z']));
  events.emit('SIGHUP', 'SIGHUP', 1);
  assert.deepEqual(cluster.shares(), { a: 0.5, z: 0.5 });
  assert.ok(Cluster.fromJson(cluster.toJson(), 'channel').equals(cluster));
});

test('surplus arguments change no answer', () => {
  const [dx, cluster] = [new DxHash(3), new Cluster(['a', 'b', 'c'], { partitions: 8 })];
  const balancer = new Balancer(cluster, { minLoad: 99 });
  const calls = [
    (...more) => balancer.acquire('k', {}, ...more),
    (...more) => balancer.lease('k', {}, ...more).name,
    (...more) => new Cluster(['a'], {}, ...more).toJson(),
    (...more) => cluster.copy(...more).toJson(),
    (...more) => cluster.lookup('k', ...more),
    (...more) => cluster.lookupMany(['k'], ...more),
    (...more) => [...cluster.ranking('k', ...more)],
    (...more) => cluster.partition('k', ...more),
    (...more) => cluster.moves(cluster, ['k'], ...more),
    (...more) => cluster.sync(['a', 'b', 'c'], ...more),
    (...more) => new DxHash(3, {}, ...more).toBytes(),
    (...more) => DxHash.fromBytes(dx.toBytes(), ...more).toBytes(),
    (...more) => DxHash.fromWeights([1], {}, ...more).toBytes(),
    (...more) => dx.copy(...more).toBytes(),
    (...more) => dx.lookup('k', ...more),
    (...more) => dx.replicas('k', 2, ...more),
  ];
  for (const more of [[true], ['b'], [['b']], [{ headers: {} }], [() => {}, 1, { seed: 1 }]]) {
    for (const call of calls) assert.deepEqual(call(...more), call(), String(call));
  }
  assert.deepEqual(cluster.replicas('k', 2, true, ['a']), cluster.replicas('k', 2, true));
  assert.equal(new Balancer(cluster, 2, 8).minLoad, 0);
  cluster.add('d', 2, 'zone', 'address', true);
  cluster.markDown('a', 'b');
  cluster.remove('c', 'b');
  assert.deepEqual(Object.keys(cluster.shares()), ['b', 'd']);
});

test('names in place of the options are excluded', () => {
  const cluster = new Cluster(['a', 'b', 'c']);
  const balancer = new Balancer(cluster, { minLoad: 99 });
  const [owner, second] = cluster.ranking('k');
  for (const pick of [(given) => balancer.lease('k', given).name, (given) => balancer.acquire('k', given)]) {
    for (const names of [[owner], new Set([owner]), [owner].values(), new Cluster([owner])]) {
      assert.equal(pick(names), second);
    }
    for (const names of [[{ name: owner }], new Set([1])]) {
      assert.throws(() => pick(names), { code: 'ERR_DXHASH_INVALID_TYPE', message: /position 0 of the excluded/ });
    }
    assert.throws(() => pick([...cluster]), { code: 'ERR_DXHASH_NO_NODES' });
    const surplus = [true, owner, { headers: {} }, () => {}, Buffer.from(owner), new URLSearchParams('a=b')];
    for (const other of [[], ...surplus]) assert.equal(pick(other), owner);
  }
});

test('options count also in an instance of a class, and before a surplus argument', () => {
  const cluster = new Cluster(['a', 'b', 'c']);
  const [owner, second] = cluster.ranking('k');
  class Settings {
    maxLoad = 3;
    exclude = [owner];
  }
  assert.equal(new Balancer(cluster, 2, new Settings()).maxLoad, 3);
  assert.equal(new Balancer(cluster, 2, { maxLoad: 3 }, undefined).maxLoad, 3);
  assert.equal(cluster.lookupBounded('k', {}, 2, new Settings()), second);
  assert.equal(cluster.lookupBounded('k', {}, 2, { exclude: [owner] }, 0), second);
});

test("a plan takes a default in get, but not a callback's position, and a factor by name", () => {
  const plan = new Plan(new Cluster(['a']), { shards: 1 });
  assert.deepEqual([plan.get(0, []), plan.get(1, []), plan.get(1, null)], [['a'], [], null]);
  assert.deepEqual([0, 1].map(plan.get, plan), [['a'], undefined]);
  assert.equal(plan.split({ factor: 4 }).shards, 4);
});

test('options are read also where they are inherited', () => {
  const inherited = (fields) => Object.create(Object.assign(Object.create(null), fields));
  const cluster = new Cluster({ a: inherited({ weight: 2 }) }, inherited({ seed: 7 }));
  cluster.add('b', inherited({ zone: 'west' }));
  assert.deepEqual([cluster.seed, cluster.node('a').weight, cluster.node('b').zone], [7n, 2, 'west']);
  assert.deepEqual(cluster.sync(['a', 'b'], Object.assign(new Event('options'), { keep: true })).changed, []);
});

test('options in the place of nodes are still nodes, and a warning shows the right call', (t) => {
  const { mock } = t.mock.method(process, 'emitWarning', () => {});
  const cluster = new Cluster({ partitions: 4096, seed: 7 });
  assert.deepEqual([[...cluster], cluster.partitions], [['partitions', 'seed'], null]);
  assert.deepEqual(cluster.sync({ keep: 1 }).added, ['keep']);
  const [first, second] = mock.calls.map((call) => call.arguments);
  assert.match(first[0], /new Cluster\(nodes, \{ partitions: 4096, seed: 7 \}\)/);
  assert.match(second[0], /sync\(nodes, \{ keep: 1 \}\)/);
  assert.deepEqual(first[1], { code: 'DXHASH_OPTIONS_AS_NODES' });

  new Cluster({ seed: 7 }, {});
  new Cluster({ seed: 7, leech: 1 });
  new Cluster({});
  new Cluster(['seed']);
  new Cluster(new Map([['seed', 7]]));
  cluster.sync({ keep: 1 }, {});
  assert.equal(mock.callCount(), 2);
});

test('the warning goes to the console where there is no Node', (t) => {
  const { mock } = t.mock.method(console, 'warn', () => {});
  const original = Object.getOwnPropertyDescriptor(globalThis, 'process');
  delete globalThis.process;
  try {
    new Cluster({ seed: 7 });
  } finally {
    Object.defineProperty(globalThis, 'process', original);
  }
  assert.match(mock.calls[0].arguments[0], /^dxhash: .*new Cluster\(nodes, \{ seed: 7 \}\)/);
});

test('a first argument that is refused gets the right call in its error', () => {
  for (const [call, advice] of [
    [() => new Cluster({ placement: 'slots' }), 'new Cluster(nodes, { placement: "slots" })'],
    [() => new Cluster({ seed: 7n }), 'new Cluster(nodes, { seed: 7n })'],
    [() => new Cluster().sync({ keep: true }), 'sync(nodes, { keep: true })'],
    [() => new DxHash({ seed: 7 }), 'new DxHash(nodes, { seed: 7 })'],
    [() => new DxHash(['a', 'b']), 'use Cluster'],
    [() => new DxHash(new Set(['a'])), 'use Cluster'],
    [() => new DxHash({ a: 1 }), 'use Cluster'],
  ]) {
    assert.throws(call, (error) => error.code === 'ERR_DXHASH_INVALID_TYPE' && error.message.includes(advice), advice);
  }
});
