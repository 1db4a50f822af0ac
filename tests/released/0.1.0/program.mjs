// Every export, method, form of argument and error code of dxhash 0.1.0.

import { createRequire } from 'node:module';
import whole, { Balancer, Cluster, DxHash, kernel, version } from 'dxhash';
import { Hasher } from 'dxhash/memcache';

const KEYS = [0, -1, 2 ** 53 - 1, 2n ** 64n - 1n, '', 'größer', 'x{tag}', new Uint8Array([0, 1]), Buffer.from('k')];
const BATCHES = [
  KEYS,
  [],
  new Set(['a', 'b']),
  BigUint64Array.of(1n),
  BigInt64Array.of(-1n),
  Uint32Array.of(1, 2),
  Int32Array.of(-1),
];

function plain(_, value) {
  if (typeof value === 'bigint') return `${value}n`;
  if (value instanceof Uint32Array) return { Uint32Array: [...value] };
  return value === undefined ? 'undefined' : value;
}

function show(...values) {
  console.log(JSON.stringify(values, plain));
}

function fails(call) {
  try {
    show(String(call), call());
  } catch (error) {
    show(String(call), error.constructor.name, error.code);
  }
}

function common(x) {
  show(x.size, [...x], x.fingerprint(), x.seed, x.equals(x.copy()), x.equals({}), x.has(null));
  show(
    KEYS.map((key) => x.lookup(key)),
    x.lookupMany(KEYS.values()),
  );
  show(...BATCHES.map((batch) => x.lookupMany(batch)));
  show(x.replicas('k', 3), x.replicas(7, 99), x.replicas(7, 0));
}

function ids(options) {
  const dx = new DxHash(6, options);
  show(
    dx.remove(2),
    dx.add(),
    dx.add(null, 0.3),
    dx.add(40, { weight: 0.5 }),
    dx.add({ id: 41 }),
    dx.add({ weight: 1 }),
  );
  show(dx.setWeight(1, 0.25), dx.weight(1), dx.scale(), dx.shrink(), dx.compact());
  show(dx.capacity, dx.sequence, dx.layout, dx.allocator, dx.expectedSearchLength, dx.memoryBytes > 0);
  show(dx.searchLength('k'), dx.has(1), dx.has(-1), dx.has('1'), [
    ...DxHash.fromWeights(new Set([1, 0, 0.5]), options),
  ]);
  const snapshot = dx.toBytes();
  show(snapshot instanceof Uint8Array, Buffer.from(snapshot).toString('hex'), DxHash.fromBytes(snapshot).equals(dx));
  common(dx);
}

function names(placement) {
  const nodes = { c: { weight: 2.5, zone: 'west', address: '10.0.0.3' }, a: { zone: 'west' }, b: 1, d: 0.5 };
  const cluster = new Cluster(nodes, { placement, seed: 7, hashTags: true });
  const before = cluster.copy();
  show(cluster.add('größer', 3, 'east', 'x'), cluster.add('f'), cluster.add('g', { weight: 0, zone: null }));
  show(cluster.remove('d'), cluster.setWeight('a', 2), cluster.setAddress('c', null), cluster.setAddress('a', 'y'));
  show(cluster.markDown('b'), cluster.markDown('c'), cluster.markUp('c'));
  show(
    cluster.placement,
    cluster.hashTags,
    cluster.has('a'),
    cluster.has('d'),
    cluster.shares(),
    cluster.equals(before),
  );
  show([...cluster].map((name) => cluster.node(name)));
  show(before.replicas('k', 3, true), before.replicas(7, 9, { spreadZones: true }));
  show(before.moves(cluster, [1, 2n, 3, 'a', 'b']), before.moves(cluster, Uint32Array.of(1, 2, 3, 4)));
  common(cluster);
  show(cluster.sync(new Set(['a', 'b', 'h'])), cluster.sync(new Map(Object.entries({ a: 2, b: {} }))));
  console.log(cluster.toJson(), JSON.stringify(cluster));
  show(Cluster.fromJson(JSON.stringify(cluster)).equals(cluster), Cluster.fromJson(Buffer.from(cluster.toJson())).size);
}

function balancer() {
  const cluster = new Cluster({ a: 1, b: 2, c: 1 });
  const tight = new Balancer(cluster, 1);
  show(
    Array.from({ length: 8 }, () => tight.acquire('hot')),
    cluster.remove('b'),
    tight.release('b'),
  );
  show(tight.acquire(7), tight.load('b'), tight.load('z'), tight.factor);
  show(new Balancer(cluster).factor, new Balancer(cluster, { factor: 2 }).factor);
  // As callbacks, methods get a position and an array too.
  show(['a', 'b'].map(cluster.lookup, cluster), ['a', 'b'].map(tight.acquire, tight));
}

function hasher() {
  const servers = new Hasher({ weights: { 'm2:11211': 4 }, seed: 7n, hashTags: true });
  show(servers.name, servers.getNodesByKey('k'));
  for (const id of ['m1:11211', 'm2:11211', 'm2:11211', 'm3:11211']) servers.addNode({ id, weight: 2 });
  show(servers.removeNode('m3:11211'), servers.removeNode('m3:11211'), servers.getNode('m1:11211'), servers.nodes);
  show([...'abcdefghijkl'].map((key) => servers.getNodesByKey(key).map((server) => server.id)));
}

function failures() {
  fails(() => new DxHash().lookup(1));
  fails(() => new Cluster().lookupMany(['k']));
  fails(() => new Cluster().lookupMany([]));
  fails(() => new Cluster().replicas('k', 2));
  fails(() => new Balancer(new Cluster()).acquire('k'));
  fails(() => new DxHash(1).remove(5));
  fails(() => new Cluster().node('a'));
  fails(() => new DxHash(1).add(0));
  fails(() => new Cluster(['a', 'a']));
  fails(() => new DxHash(-1));
  fails(() => new DxHash(1).remove(1.5));
  fails(() => new DxHash(1).replicas(1, -1));
  fails(() => new DxHash(1).lookup(2n ** 64n));
  fails(() => new DxHash(1).lookup('\ud800'));
  fails(() => new DxHash(1).lookup(0.5));
  fails(() => new DxHash(1).lookup(true));
  fails(() => new DxHash(1).lookupMany([null]));
  fails(() => new DxHash(1).lookupMany('k'));
  fails(() => new Cluster('ab'));
  fails(() => new Cluster({ a: '2' }));
  fails(() => new Cluster({ a: -1 }));
  fails(() => new Cluster({ a: { wieght: 1 } }));
  fails(() => new Cluster([], { placement: 'ring' }));
  fails(() => new Cluster([], { unknown: 1 }));
  fails(() => DxHash.fromBytes(Buffer.from('junk')));
  fails(() => Cluster.fromJson('['));
  fails(() => new Balancer(new Cluster(), 0.5));
  fails(() => new Balancer(new Cluster(['a'])).release('a'));
}

const require = createRequire(import.meta.url);
show(typeof kernel(), version === require('dxhash/package.json').version, whole.DxHash === DxHash);
show(require('dxhash').Cluster === Cluster, require('dxhash/memcache').Hasher === Hasher);
ids();
ids({ seed: 2n ** 64n - 1n, sequence: 'nested', capacity: 16, layout: 'bytes', allocator: 'queue' });
ids({ sequence: 'crc32c', capacity: null, layout: 'bits', allocator: 'probe' });
names('names');
names('slots');
balancer();
hasher();
failures();
