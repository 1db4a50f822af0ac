// `Cluster.assign`, whose items the back ends take by position, as Maps from items.

'use strict';

const backend = require('./backend.js');
const check = require('./checks.js');
const { failure, located, shown, wrongType } = require('./errors.js');
const { digestOf } = require('./keys.js');
const { packLists } = require('./plan-arguments.js');

/** @type {(message: string) => Error} */
const invalid = (message) => failure('ERR_DXHASH_INVALID_VALUE', message);

/**
 * Reads a previous plan. It can run the caller's code, so it comes before any use of the cluster.
 * @type {(previous: unknown) => [item: unknown, names: string[]][]}
 */
function previousEntries(previous) {
  if (previous === undefined || previous === null) return [];
  if (!check.isMap(previous)) throw wrongType('previous', 'a Map from items to arrays of names', previous);
  return [...previous].map(([item, names]) => {
    if (!Array.isArray(names)) throw wrongType(`the nodes of ${shown(item)} in previous`, 'an array of names', names);
    return [item, check.each(`nodes of ${shown(item)} in previous`, names, check.name)];
  });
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
 * An entry belongs to the item that is the same key, as 1 and 1n are.
 * @type {(handle: number, entries: [unknown, string[]][], positions: Map<bigint, number>) => import('./backend.js').PackedLists}
 */
function pack(handle, entries, positions) {
  /** @type {([unknown, string[]] | undefined)[]} */
  const byPosition = Array.from({ length: positions.size });
  for (const entry of entries) {
    const position = positions.get(digestOf(handle, entry[0]));
    if (position === undefined) continue;
    const other = byPosition[position];
    if (other) throw invalid(`${shown(other[0])} and ${shown(entry[0])} of previous are one key`);
    byPosition[position] = entry;
  }
  if (entries.length > 0 && positions.size > 0 && !byPosition.some(Boolean)) {
    const advice = 'if JSON has turned its integers into text, turn them back';
    throw invalid(`previous has none of the items, but has ${shown(entries[0][0])}: ${advice}`);
  }
  return packLists(byPosition.map((entry) => entry?.[1] ?? []));
}

/** @type {(cluster: import('./instance.js').Instance<string>, items: unknown[], replicas: number, spreadZones: boolean, previous: [unknown, string[]][]) => Map<unknown, string[]>} */
function assign(cluster, items, replicas, spreadZones, previous) {
  const { handle } = cluster;
  const positions = positionsOf(handle, items.slice(0, backend.planMostItems() + 1));
  const [digests, count] = [BigUint64Array.from(positions.keys()), Math.min(replicas, 2 ** 32 - 1)];
  const indexes = backend.clusterAssign(handle, digests, count, spreadZones, ...pack(handle, previous, positions));
  const each = indexes.length / items.length;
  return new Map(items.map((item, i) => [item, cluster.nodesAt(indexes.subarray(each * i, each * (i + 1)))]));
}

module.exports = { assign, previousEntries };
