// Every export, method, form of argument and error code that dxhash 0.1.1 added.

import { createRequire } from 'node:module';
import { Balancer, Cluster, DxHash } from 'dxhash';
import { Hasher } from 'dxhash/memcache';
import { withDxHash } from 'dxhash/memjs';

const KEYS = [...'abcdefghijkl'];
const NODES = [
  { name: 'c', weight: 2.5, zone: 'west', address: '10.0.0.3' },
  { name: 'a', zone: 'west' },
  'b',
  { name: 'd', weight: 0.5 },
];

function plain(_, value) {
  if (typeof value === 'bigint') return `${value}n`;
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

/** A ranking goes on over the nodes that it began with. */
function ranking(x) {
  const nodes = x.ranking('k');
  const all = [...x.ranking('k')];
  show(all, [...x.ranking(7n)], nodes.next(), x.remove(all[2]), [...nodes], nodes.next().done);
}

function names(placement, partitions) {
  const cluster = new Cluster(NODES, { placement, seed: 7, hashTags: true, partitions });
  const before = cluster.copy();
  show(cluster.partitions, cluster.fingerprint(), Cluster.fromJson(cluster.toJson()).equals(cluster));
  ranking(cluster.copy());
  if (partitions) {
    show(cluster.partition('k'), cluster.partition(7), cluster.partitionOwners(), cluster.partitionReplicas(5, 9));
    show(cluster.partitionReplicas(5, 3, true), cluster.partitionReplicas(5, 3, { spreadZones: true }));
  }
  show(cluster.sync(['a', { name: 'b', zone: 'east' }, { name: 'c', address: null }, 'h'], { keep: true }));
  show([...cluster].map((name) => cluster.node(name)));
  show(cluster.sync([...'abch'], { keep: false }), cluster.sync({ a: 2 }, undefined));
  show(cluster.copyFrom(before), cluster.equals(before));
}

function balancer() {
  const cluster = new Cluster({ a: 1, b: 2, c: 1 });
  const usual = new Balancer(cluster, undefined, { maxLoad: null });
  const tight = new Balancer(cluster, { factor: 1, minLoad: 2, maxLoad: 3 });
  const loads = () => [...cluster].map((name) => usual.load(name));
  show(usual.minLoad, usual.maxLoad, tight.minLoad, tight.maxLoad, new Balancer(cluster, 2, { minLoad: 1 }).minLoad);
  const { name, release } = usual.lease('hot');
  const retry = usual.lease('hot', { exclude: new Set([name, 'z']) });
  show(name, retry.name, loads(), release(), release(), loads(), retry[Symbol.dispose](), loads());
  show(usual.acquire(7, { exclude: ['b', 'c'] }), usual.acquire(7, undefined));
  show(Array.from({ length: 9 }, () => tight.acquire('hot')));
  fails(() => tight.lease('hot'));
  fails(() => usual.acquire(7, { exclude: cluster }));
  fails(() => usual.acquire(7, { exclude: 'a' }));
}

function adapters() {
  process.on('warning', (warning) => warning.code?.startsWith('DXHASH') && show(warning.code));
  const hasher = new Hasher({ weights: { m1: 4, 'memcached://m2:11212': 2, absent: 2 } });
  for (const id of ['m1:11211', 'm2:11212', 'm3:11211']) hasher.addNode({ id, weight: 1 });
  show(KEYS.map((key) => hasher.getNodesByKey(key)[0].id));
  fails(() => new Hasher({ weights: { m1: -1 } }));

  // As much of a memjs client as picks servers.
  const memjs = () => ({ servers: ['m1', 'm2', 'm3'].map((host) => ({ host, port: 11211 })), server() {} });
  const hosts = (client) => [...KEYS, 'x{a}', Buffer.from('b')].map((key) => client.server(key).host).join(' ');
  const client = memjs();
  show(hosts(withDxHash(memjs())), withDxHash(client, { weights: { m1: 2 }, seed: 7n, hashTags: true }) === client);
  show(hosts(client));
  client.servers[0].wakeupAt = Number.MAX_SAFE_INTEGER;
  client.servers.push({ host: 'm4', port: 11211 });
  show(hosts(client));
  fails(() => withDxHash(memjs(), { weights: { absent: 2 } }));
  fails(() => withDxHash({}));
}

function failures() {
  fails(() => [...new Cluster().ranking('k')]);
  fails(() => new Cluster(['a']).partition('k'));
  fails(() => new Cluster([], { partitions: 0 }));
  fails(() => new Cluster(['a'], { partitions: 8 }).partitionReplicas(8, 1));
  fails(() => new Cluster([], { partitions: 8 }).partitionOwners());
  fails(() => new Cluster().copyFrom(new DxHash()));
  fails(() => new Balancer(new Cluster(), { minLoad: 2, maxLoad: 1 }));
}

show(createRequire(import.meta.url)('dxhash/memjs').withDxHash === withDxHash);
ranking(new DxHash(6));
names('names', null);
names('names', 8);
names('slots', 8);
balancer();
adapters();
failures();
