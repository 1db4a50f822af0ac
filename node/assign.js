// `Cluster.assign`, whose items the back ends take by position, as Maps from items.

'use strict';

const backend = require('./backend.js');
const check = require('./checks.js');
const { failure, located, shown, wrongType } = require('./errors.js');
const { digestOf, iterableKeys } = require('./keys.js');
const { gather, packLists } = require('./plan-arguments.js');

/** @type {(message: string) => Error} */
const invalid = (message) => failure('ERR_DXHASH_INVALID_VALUE', message);

/** @type {(previous: unknown) => Map<unknown, unknown>} */
function previousPlan(previous) {
  if (previous === undefined || previous === null) return new Map();
  if (!check.isMap(previous)) throw wrongType('previous', 'a Map from items to arrays of names', previous);
  return previous;
}

/** @type {(item: unknown, names: unknown) => string[]} */
function previousNodes(item, names) {
  if (!Array.isArray(names)) throw wrongType(`the nodes of ${shown(item)} in previous`, 'an array of names', names);
  return check.each(`nodes of ${shown(item)} in previous`, names, check.name);
}

/**
 * The position of each item, by its digest.
 * @type {(handle: number, items: unknown[]) => Map<bigint, number>}
 */
function positionsOf(handle, items) {
  const positions = new Map();
  items.forEach((item, position) => {
    let digest;
    try {
      digest = digestOf(handle, item);
    } catch (error) {
      throw located(`position ${position} of the items`, error);
    }
    if (positions.has(digest)) {
      const [first, second] = [positions.get(digest), position].map(
        (at) => `item ${shown(items[at])} at position ${at}`,
      );
      throw invalid(`${first} and ${second} are one key: each item must have its own`);
    }
    positions.set(digest, position);
  });
  return positions;
}

/**
 * An entry belongs to the item that is the same key, as 1 and 1n are. The others may be many, and are not kept.
 * @type {(handle: number, previous: Map<unknown, unknown>, positions: Map<bigint, number>) => import('./backend.js').PackedLists}
 */
function pack(handle, previous, positions) {
  /** @type {({ item: unknown, nodes: string[] } | undefined)[]} */
  const byPosition = Array.from({ length: positions.size });
  let stranger;
  for (const [item, names] of previous) {
    const nodes = previousNodes(item, names);
    const position = positions.get(digestOf(handle, item));
    if (position === undefined) {
      stranger ??= item;
      continue;
    }
    const other = byPosition[position];
    if (other) throw invalid(`${shown(other.item)} and ${shown(item)} of previous are one key`);
    byPosition[position] = { item, nodes };
  }
  if (stranger !== undefined && positions.size > 0 && !byPosition.some(Boolean)) {
    const advice = 'if JSON has turned its integers into text, turn them back';
    throw invalid(`previous has none of the items, but has ${shown(stranger)}: ${advice}`);
  }
  return packLists(byPosition.map((entry) => entry?.nodes ?? []));
}

/**
 * Reading the items and the previous plan can run the caller's code, so `present` is asked for the cluster after each.
 * @type {(present: () => import('./instance.js').Instance<string>, given: unknown, replicas: number, spreadZones: boolean, previous: unknown) => Map<unknown, string[]>}
 */
function assign(present, given, replicas, spreadZones, previous) {
  const items = gather(iterableKeys(given));
  const digester = present();
  const positions = positionsOf(digester.handle, items);
  const lists = pack(digester.handle, previousPlan(previous), positions);

  const cluster = present();
  const digests = BigUint64Array.from(positions.keys());
  const count = Math.min(replicas, 2 ** 32 - 1);
  const indexes = backend.clusterAssign(cluster.handle, digests, count, spreadZones, ...lists);
  const each = indexes.length / items.length;
  return new Map(items.map((item, i) => [item, cluster.nodesAt(indexes.subarray(each * i, each * (i + 1)))]));
}

module.exports = { assign };
