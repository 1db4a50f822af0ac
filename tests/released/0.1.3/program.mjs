// Every method, option and form of argument that dxhash 0.1.3 added.
// Steps and plans with sizes may choose better in a later release, so this prints only what they promise.

import { Cluster, Plan } from 'dxhash';

const KEYS = ['user:1234', 'x{tag}y', 42, 2n ** 63n, Uint8Array.of(255, 0)];
const CHANGING_PLAN = `{"version": 2, "seed": "0", "hash_tags": false, "shards": null, "replicas": 1,
  "spread_zones": false, "tolerance": 0.1, "items": [
  {"integer": "-1", "nodes": ["a"], "joining": ["b"], "leaving": ["c"], "stale": ["d"], "size": 1.5},
  {"text": "acme", "nodes": ["c"], "pin": ["c"], "size": 40}]}`;
const BARE_LISTS = '{"version": 1, "items": [{"integer": "0", "nodes": ["d"]}, {"integer": "1", "nodes": ["b"]}]}';

const show = (...values) => console.log(JSON.stringify(values, (_, v) => (typeof v === 'bigint' ? `${v}n` : v)));

function fails(label, call) {
  try {
    show(label, 'gives', call());
  } catch (error) {
    show(label, 'throws', error.code);
  }
}

function newCluster() {
  const nodes = { a: { zone: 'west' }, b: { zone: 'east' }, c: { weight: 2, zone: 'west' }, d: { zone: 'east' } };
  return new Cluster(nodes, { seed: 7, hashTags: true });
}

function showRules(plan) {
  show(plan.size, plan.shards, plan.replicas, plan.spreadZones, plan.tolerance, plan.seed, plan.hashTags);
  show(plan.sizes && [...plan.sizes], [...plan.pins]);
}

function routing() {
  const plan = new Plan(newCluster(), { shards: 6, replicas: 2, spreadZones: true });
  show(plan.toJson(), plan.fingerprint());
  showRules(plan);
  for (const key of KEYS) show(plan.itemOf(key), plan.lookup(key), plan.nodes(key), plan.writers(key));
  show([...plan], [...plan.entries()], [...plan.keys()], [...plan.values()]);
  show(plan.get(5), plan.get(6) === undefined, plan.has(5), plan.has(6));
  show(plan.equals(Plan.fromJson(JSON.stringify(plan))), plan.equals(plan.split()), plan.equals(null));
  show(plan.split().shards, [...plan.split(3).values()]);
  show([...plan.rebalance(newCluster(), { replicas: 3, spreadZones: false })]);
}

function files() {
  const plan = Plan.fromJson(new TextEncoder().encode(CHANGING_PLAN));
  const { serving, joining, leaving, stale } = plan.roles(-1);
  show(plan.toJson(), serving, joining, leaving, stale, plan.writers(-1));
  showRules(plan);
  fails('an unknown item', () => plan.nodes('bolt'));
  fails('a damaged file', () => Plan.fromJson('{"version": 2}'));

  const bare = Plan.fromJson(BARE_LISTS);
  showRules(bare);
  show([...Plan.adopt(newCluster(), bare, { items: [0, 1] })]);
  show([...Plan.adopt(newCluster(), [['a', 'b'], ['c']], { shards: 2 })]);
}

function steps() {
  const cluster = newCluster();
  let plan = new Plan(cluster, { shards: 6, replicas: 2, spreadZones: true });
  cluster.setWeight('a', 0);
  const target = plan.rebalance(cluster);
  show(plan.moves(target));

  const holders = [...plan.values()].map((nodes) => new Set(nodes));
  let sourcesHaveData = true;
  for (let step = plan.step(target, cluster, 2); step; step = plan.step(target, cluster, { perNode: 2 })) {
    for (const [shard, node] of step.drops) holders[shard].delete(node);
    for (const [shard, source, node] of step.copies) {
      if (!holders[shard].has(source)) sourcesHaveData = false;
      holders[shard].add(node);
    }
    plan = step.plan;
  }
  show('at the target', plan.equals(target), plan.step(target, cluster), 'each source had the data', sourcesHaveData);
  show(holders.map((nodes) => [...nodes].sort()));
}

function sizesAndPins() {
  const cluster = newCluster();
  const sizes = new Map(Object.entries({ acme: 90, bolt: 50, cove: 40 }));
  const rules = { items: sizes, sizes, pins: { acme: ['d'] }, tolerance: 0.25 };
  const sized = new Plan(cluster, rules);
  showRules(sized);
  show('pinned to', sized.lookup('{acme}:1'), 'a rebalance leaves it alone', sized.rebalance(cluster).equals(sized));
  showRules(sized.rebalance(cluster, { items: ['bolt'], sizes: { bolt: 1 }, pins: new Map([['bolt', ['a']]]) }));

  const adopted = Plan.adopt(cluster, { acme: ['d'], bolt: ['d'], cove: ['a'] }, rules);
  show(adopted.toJson());
  show(adopted.rebalance(cluster, { sizes: null, pins: null, tolerance: 0 }).toJson());
  fails('pins without sizes', () => new Plan(cluster, { items: ['acme'], pins: { acme: ['d'] } }));
}

function reportedLoads() {
  const cluster = newCluster();
  const loads = { c: 12.5, gone: 1 };
  show(KEYS.map((key) => cluster.lookupBounded(key, loads)));
  show(KEYS.map((key) => cluster.lookupBounded(key, new Map([['c', 12.5]]), { factor: 3, exclude: ['a'] })));
  show(KEYS.map((key) => cluster.lookupBounded(key, loads, 1, { minLoad: 20, maxLoad: 30 })));
  fails('all are full', () => cluster.lookupBounded('k', { a: 1, b: 1, c: 1, d: 1 }, { maxLoad: 1 }));
}

routing();
files();
steps();
sizesAndPins();
reportedLoads();
