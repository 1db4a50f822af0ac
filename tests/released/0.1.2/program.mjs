// Every method, option and form of argument that dxhash 0.1.2 added.

import { Cluster } from 'dxhash';
import { Hasher } from 'dxhash/memcache';
import { withDxHash } from 'dxhash/memjs';
import memjs from 'memjs';

const KEYS = [...'abcdefghijkl'];
const SHARDS = [0, 1, 2, 3, 4, 5, 6, 7];
const show = (...values) => console.log(JSON.stringify(values, (_, v) => (typeof v === 'bigint' ? `${v}n` : v)));

function fails(label, call) {
  try {
    show(label, 'gives', call());
  } catch (error) {
    show(label, 'throws', error.code);
  }
}

const cluster = new Cluster({ c: { weight: 2.5, zone: 'west' }, a: { zone: 'west' }, b: 1, d: 0.5 });
const plan = cluster.assign(SHARDS, 2);
show(plan instanceof Map, [...plan], plan.get(3));
show([...cluster.assign(new Set(['w', 'x', 7n]))]);
show([...cluster.assign(KEYS, 3, { spreadZones: true, previous: null })]);
cluster.add('e');
show([...cluster.assign(SHARDS, 2, { previous: plan })]);
show([...cluster.assign(plan.keys(), { replicas: 2, spreadZones: true, previous: plan })]);
fails('one key twice', () => cluster.assign([1, 1n]));
fails('no nodes', () => new Cluster().assign([1]));

const options = { names: { m1: 'big', 'm2:7': 'small' }, weights: { big: 4 } };
const hasher = new Hasher(options);
for (const id of ['m1:11211', 'm2:7']) hasher.addNode({ id, weight: 1 });
show([...KEYS, 2000, '2000'].map((key) => hasher.getNodesByKey(key)[0].id));
const client = withDxHash(memjs.Client.create('m2:7,m1:11211'), options);
show(KEYS.map((key) => client.server(key).host));
client.close();
fails('one name twice', () => new Hasher({ names: { m1: 'x', m2: 'x' } }));
