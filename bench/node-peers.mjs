// The Node package beside its peers, and its typed-array batch beside the C batch.
// Usage: node node-peers.mjs DXHASH_BENCH LIBRARY

import { execFileSync } from 'node:child_process';
import ConsistentHash from 'consistent-hash';
import HashRing from 'hashring';
import { Cluster, DxHash } from '../node/index.js';

const PARTS = 64;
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
  for (let rounds = 0, end = performance.now() + 3000; rounds < 10 || performance.now() < end; rounds++) {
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
  console.log(`node,"${name}",${ours.toFixed(2)},"${peer}",${theirs.toFixed(3)},${target || ''}`);
}

function texts() {
  // Keys that arrive over a network are flat strings, as parsing makes them; joining makes ropes.
  /** @type {string[][]} */
  const parts = JSON.parse(
    JSON.stringify(Array.from({ length: PARTS }, () => Array.from({ length: 1024 }, () => `user:${random(1e7)}`))),
  );
  const names = Array.from({ length: 100 }, (_, node) => `10.0.0.${node}:11211`);
  const ring = new HashRing(names);
  const pure = new ConsistentHash();
  for (const name of names) pure.add(name);

  for (const cluster of [new Cluster(names), new Cluster(names, { placement: 'slots' })]) {
    // Each contender has its own loop, so that V8 can inline its call.
    const [single, batch, hashring, consistentHash] = rates(
      parts,
      (keys) => keys.map((key) => cluster.lookup(key)),
      (keys) => cluster.lookupMany(keys),
      (keys) => keys.map((key) => ring.get(key)),
      (keys) => keys.map((key) => pure.get(key)),
    );
    const [nodes, judged] = [`100 nodes, ${cluster.placement}`, cluster.placement === 'names'];
    row(`Cluster.lookup(string), ${nodes}`, single, 'hashring', hashring, judged && 20);
    row(`Cluster.lookup(string), ${nodes}`, single, 'consistent-hash', consistentHash, judged && 1);
    row(`Cluster.lookupMany(array), ${nodes}`, batch, 'a loop of lookup', single, judged && 1);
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
  row(`DxHash.lookupMany(BigUint64Array), ${percent}% active`, Math.max(...ours), 'C batch', Math.max(...theirs), 0.8);
}

texts();
arrays(100);
arrays(50);
