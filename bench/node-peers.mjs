// The Node package beside its peers, and its typed-array batch beside the C batch.
// Usage: node node-peers.mjs DXHASH_BENCH LIBRARY. It then runs itself once more, on WebAssembly.

import { execFileSync } from 'node:child_process';
import ConsistentHash from 'consistent-hash';
import HashRing from 'hashring';
import { Balancer, Cluster, DxHash, kernel } from '../node/index.js';

const PARTS = 64;
const IS_WASM = kernel() === 'wasm';
let state = 1;

/** A seeded integer below `limit`. @param {number} limit */
function random(limit) {
  state = (state * 48271) % 2147483647;
  return state % limit;
}

/**
 * Millions of keys a second. Contenders take turns, and each part of a pass keeps its best time.
 * @type {<Keys extends {length: number}>(parts: Keys[], ...passes: ((keys: Keys) => unknown)[]) => number[]}
 */
function rates(parts, ...passes) {
  const best = passes.map(() => parts.map(() => Infinity));
  for (let rounds = 0, end = performance.now() + 1500; rounds < 10 || performance.now() < end; rounds++) {
    passes.forEach((pass, contender) => {
      parts.forEach((keys, part) => {
        const start = performance.now();
        pass(keys);
        best[contender][part] = Math.min(best[contender][part], performance.now() - start);
      });
    });
  }
  return best.map((times) => (PARTS * parts[0].length) / times.reduce((a, b) => a + b) / 1000);
}

/** @type {(name: string, ours: number, peer: string, theirs: number, target?: number | false) => void} */
function row(name, ours, peer, theirs, target) {
  console.log(
    `node,"${IS_WASM ? 'WebAssembly: ' : ''}${name}",${ours.toFixed(2)},"${peer}",${theirs.toFixed(3)},${target || ''}`,
  );
}

/**
 * Keys that arrive over a network are flat strings, as parsing makes them; joining makes ropes.
 * @type {string[][]}
 */
const TEXTS = JSON.parse(
  JSON.stringify(Array.from({ length: PARTS }, () => Array.from({ length: 1024 }, () => `user:${random(1e7)}`))),
);

/** @param {number} size */
function peers(size) {
  const names = Array.from({ length: size }, (_, node) => `10.0.${node >> 8}.${node & 255}:11211`);
  const pure = new ConsistentHash();
  for (const name of names) pure.add(name);
  return { names, ring: new HashRing(names), pure };
}

/** @type {(size: number, kind: string, options: import('../node/index.js').ClusterOptions) => void} */
function lookups(size, kind, options) {
  const { names, ring, pure } = peers(size);
  const cluster = new Cluster(names, options);
  // Each contender has its own loop, so that V8 can inline its call.
  const [single, batch, hashring, consistentHash] = rates(
    TEXTS,
    (keys) => keys.map((key) => cluster.lookup(key)),
    (keys) => cluster.lookupMany(keys),
    (keys) => keys.map((key) => ring.get(key)),
    (keys) => keys.map((key) => pure.get(key)),
  );
  const [nodes, judged] = [`${size} nodes, ${kind}`, kind === 'names'];
  row(`Cluster.lookup(string), ${nodes}`, single, 'hashring', hashring, judged && !IS_WASM && 20);
  row(`Cluster.lookup(string), ${nodes}`, single, 'consistent-hash', consistentHash, judged && 1);
  row(`Cluster.lookupMany(array), ${nodes}`, batch, 'a loop of lookup', single, judged && 1);
}

function rankings() {
  const { names, pure } = peers(100);
  const cluster = new Cluster(names.map((name, node) => ({ name, zone: `zone-${node % 3}` })));
  const balancer = new Balancer(cluster);
  // Four requests a node stay in flight.
  const held = TEXTS[0].slice(0, 4 * names.length).map((key) => balancer.acquire(key));
  const exclude = [names[0]];
  let oldest = 0;
  /** @param {string} name */
  function replaceOldest(name) {
    balancer.release(held[oldest]);
    held[oldest] = name;
    oldest = (oldest + 1) % held.length;
  }
  const [single, consistentHash, replicas, zones, first, acquire, excluding, lease] = rates(
    TEXTS,
    (keys) => keys.map((key) => cluster.lookup(key)),
    (keys) => keys.map((key) => pure.get(key, 3)),
    (keys) => keys.map((key) => cluster.replicas(key, 3)),
    (keys) => keys.map((key) => cluster.replicas(key, 3, { spreadZones: true })),
    (keys) => keys.map((key) => cluster.ranking(key).next().value),
    (keys) => keys.map((key) => replaceOldest(balancer.acquire(key))),
    (keys) => keys.map((key) => replaceOldest(balancer.acquire(key, { exclude }))),
    (keys) => keys.map((key) => balancer.lease(key).release()),
  );
  row('Cluster.replicas(string, 3), 100 nodes, names', replicas, 'consistent-hash, 3 distinct', consistentHash);
  for (const [call, rate] of Object.entries({
    'Cluster.replicas(string, 3)': replicas,
    'Cluster.replicas(string, 3) over zones': zones,
    'Cluster.ranking(string), its first': first,
    'Balancer.acquire and release': acquire,
    'Balancer.acquire with exclude, and release': excluding,
    'Balancer.lease and release': lease,
  })) {
    row(`${call}, 100 nodes, names`, rate, 'our lookup', single, !IS_WASM && call.includes('exclude') && 1 / 8);
  }
}

/** @param {number} percent */
function arrays(percent) {
  const slots = 2 ** 20;
  const dx = DxHash.fromWeights(Array.from({ length: slots }, () => Number(random(100) < percent)));
  const parts = Array.from({ length: PARTS }, () =>
    BigUint64Array.from({ length: slots / PARTS }, () => BigInt(random(2 ** 31))),
  );
  // C runs in another process, so the two take turns by the second.
  const [ours, theirs] = [[0], [0]];
  for (let turn = 0; turn < 3; turn++) {
    ours.push(...rates(parts, (keys) => dx.lookupMany(keys)));
    theirs.push(
      Number(execFileSync(process.argv[2], ['c-batch', process.argv[3], `${percent}`], { encoding: 'utf8' })),
    );
  }
  row(
    `DxHash.lookupMany(BigUint64Array), ${percent}% active`,
    Math.max(...ours),
    'C batch',
    Math.max(...theirs),
    !IS_WASM && 0.8,
  );
}

lookups(100, 'names', {});
lookups(100, 'slots', { placement: 'slots' });
lookups(100, '65,536 partitions', { partitions: 2 ** 16 });
lookups(1000, '2^20 partitions', { partitions: 2 ** 20 });
rankings();
arrays(100);
arrays(50);
if (!IS_WASM) {
  execFileSync(process.execPath, process.argv.slice(1), {
    stdio: 'inherit',
    env: { ...process.env, DXHASH_BACKEND: 'wasm' },
  });
}
