// The class Cluster. index.d.ts documents it.

'use strict';

const { assign } = require('./assign.js');
const backend = require('./backend.js');
const bytes = require('./bytes.js');
const check = require('./checks.js');
const { located, shown, warn, wrongType } = require('./errors.js');
const { Instance } = require('./instance.js');
const { batchOf, listKeys, stageKey } = require('./keys.js');
const { byIndex, entriesOf, excludedNames, limitsOf } = require('./loads.js');
const { NODE_FIELDS, packNode, packNodes } = require('./nodes.js');

/** @typedef {import('./index.js').Cluster} Api */

const OPTIONS = ['placement', 'seed', 'hashTags', 'partitions'];

/** @type {typeof packNodes} */
function checkNodes(nodes) {
  if (nodes instanceof Cluster)
    throw wrongType('the nodes', 'names, an object or a Map (to keep weights and zones, use copy or copyFrom)', nodes);
  return packNodes(nodes);
}

/**
 * Nodes that are all named as options, with no options after them. Nodes may have such names, so this only warns.
 * @type {(nodes: Record<string, unknown>, call: string) => import('./backend.js').PackedNodes}
 */
function checkNodesLikeOptions(nodes, call) {
  const given = check.shownOptions(nodes);
  const advice = `${call}(${given}) takes its argument for nodes. Options come second: ${call}(nodes, ${given})`;
  try {
    const packed = packNodes(nodes);
    warn('DXHASH_OPTIONS_AS_NODES', `${advice}. If you do mean nodes, give {} as the options.`);
    return packed;
  } catch (error) {
    throw located(advice, error);
  }
}

/** @type {(rest: unknown[]) => boolean} */
function spreadsZones(rest) {
  const [given] = rest;
  // This runs for every key, so the two usual forms skip `optional`, which allocates.
  if (rest.length === 1 && typeof given === 'boolean') return given;
  const { spreadZones = false } =
    rest.length === 1 && check.isRecord(given)
      ? check.fields('the options', given, ['spreadZones'])
      : check.optional(rest, ['spreadZones']);
  return check.boolean('spreadZones', spreadZones);
}

/**
 * A cluster with a string for each name, so that a lookup makes none.
 * @extends {Instance<string>}
 */
class Named extends Instance {
  /**
   * By a node's index, made on first use.
   * @type {(string | undefined)[]}
   */
  names = [];

  /** @type {{ indexes: Map<string, number>, limit: number } | undefined} */
  #members;

  /** Each node's index, and a number above them all. They are kept until the cluster is edited. */
  members() {
    if (this.#members) return this.#members;
    const [indexes, { handle }] = [new Map(), this];
    let limit = 0;
    for (const name of backend.clusterNames(handle)) {
      indexes.set(name, backend.clusterIndexOf(handle, name));
      limit = Math.max(limit, indexes.get(name) + 1);
    }
    this.#members = { indexes, limit };
    return this.#members;
  }

  writable() {
    this.#members = undefined;
    return super.writable();
  }

  /** @type {(index: number) => string} */
  nodeAt(index) {
    return this.names[index] ?? this.#fetch(index);
  }

  /** @type {(index: number) => string} */
  #fetch(index) {
    const name = backend.clusterNameAt(this.handle, index);
    // A write far past the end would turn the array into a slow dictionary.
    while (this.names.length <= index) this.names.push(undefined);
    this.names[index] = name;
    return name;
  }
}

/**
 * A cluster's present version.
 * @type {(what: string, cluster: unknown) => Named}
 */
let instanceOf;

/** @implements {Api} */
class Cluster {
  /** @type {Named} */
  #instance;

  static {
    instanceOf = (what, cluster) => {
      if (!(cluster instanceof Cluster)) throw wrongType(what, 'a Cluster', cluster);
      return cluster.#instance;
    };
  }

  /**
   * @param {unknown} [nodes]
   * @param {unknown} [options]
   */
  constructor(nodes = [], options = undefined) {
    if (nodes instanceof Named) {
      this.#instance = nodes;
      return;
    }
    const given = check.fields('the options', options === undefined ? {} : options, OPTIONS);
    const { placement = 'names', seed = 0, hashTags = false, partitions = null } = given;
    const isLikeOptions = options === undefined && check.hasOnlyOptions(nodes, OPTIONS);
    const packed = isLikeOptions ? checkNodesLikeOptions(nodes, 'new Cluster') : checkNodes(nodes);
    this.#instance = new Named(
      backend.clusterNew(...packed, {
        placement: check.shortText('the placement', placement),
        seed: check.uint64('the seed', seed),
        hashTags: check.boolean('hashTags', hashTags),
        partitions: check.nonZeroUint32('the number of partitions', partitions),
      }),
    );
  }

  /** @type {(json: unknown) => Cluster} */
  static fromJson(json) {
    const data = typeof json === 'string' ? bytes.encode(check.text('JSON state', json)) : json;
    if (!bytes.isBytes(data)) throw wrongType('JSON state', 'a string or a Uint8Array', json);
    return new Cluster(new Named(backend.clusterFromJson(bytes.plainView(Uint8Array, data))));
  }

  /** @type {(key: unknown) => string} */
  lookup(key) {
    const instance = this.#instance;
    return instance.nodeAt(instance.lookup(key));
  }

  /** @type {(keys: unknown) => string[]} */
  lookupMany(keys) {
    const batch = batchOf(keys);
    return this.#instance.nodesAt(this.#instance.lookupMany(batch));
  }

  /** @type {(key: unknown, loads: unknown, ...rest: unknown[]) => string} */
  lookupBounded(key, loads, ...rest) {
    const options = check.optional(rest, ['factor'], ['minLoad', 'maxLoad', 'exclude']);
    const [entries, limits, exclude] = [entriesOf(loads), limitsOf(options), excludedNames(options)];
    const instance = this.#instance;
    const array = byIndex(entries, instance.members());
    stageKey(instance.handle, key);
    return instance.nodeAt(backend.clusterLookupBounded(instance.handle, array, limits, exclude));
  }

  /** @type {(key: unknown, n: unknown, ...rest: unknown[]) => string[]} */
  replicas(key, n, ...rest) {
    const spread = rest.length > 0 && spreadsZones(rest);
    return this.#instance.replicas(key, check.replicaCount(n), spread);
  }

  /** @type {(key: unknown) => Generator<string, undefined>} */
  ranking(key) {
    return this.#instance.ranking(key);
  }

  /** @type {<K>(other: unknown, keys: Iterable<K>) => [K, string, string][]} */
  moves(other, keys) {
    const list = listKeys(keys);
    const [here, there] = [this.#instance, instanceOf('the other cluster', other)];
    const [before, after] = [here.lookupMany(list), there.lookupMany(list)];
    /** @type {[never, string, string][]} */
    const moves = [];
    for (let i = 0; i < list.length; i++) {
      const from = here.nodeAt(before[i]);
      const to = there.nodeAt(after[i]);
      if (from !== to) moves.push([/** @type {never} */ (list[i]), from, to]);
    }
    return moves;
  }

  /** @type {(key: unknown) => number} */
  partition(key) {
    const { handle } = this.#instance;
    stageKey(handle, key);
    return backend.clusterPartition(handle);
  }

  partitionOwners() {
    return this.#instance.nodesAt(backend.clusterPartitionOwners(this.#instance.handle));
  }

  /** @type {(partition: unknown, n: unknown, ...rest: unknown[]) => string[]} */
  partitionReplicas(partition, n, ...rest) {
    const spread = spreadsZones(rest);
    const instance = this.#instance;
    const [which, count] = [check.uint32('a partition', partition), instance.atMostAll(check.replicaCount(n))];
    return instance.nodesAt(backend.clusterPartitionReplicas(instance.handle, which, count, spread));
  }

  /** @type {<K>(items: Iterable<K>, replicas?: unknown, options?: unknown) => Map<K, string[]>} */
  assign(items, replicas = 1, options = undefined) {
    const given = check.isRecord(replicas) ? [replicas] : [replicas, options ?? {}];
    if (!check.isRecord(given.at(-1))) throw wrongType('the options', 'an object', options);
    const {
      replicas: count = 1,
      spreadZones = false,
      previous,
    } = check.optional(given, ['replicas'], ['spreadZones', 'previous']);
    const spread = check.boolean('spreadZones', spreadZones);
    return /** @type {never} */ (assign(() => this.#instance, items, check.replicaCount(count), spread, previous));
  }

  /** Call it after the arguments are read, since reading them can run the caller's code. */
  #edit() {
    this.#instance = this.#instance.writable();
    return this.#instance.handle;
  }

  /** @type {(name: unknown, ...rest: unknown[]) => void} */
  add(name, ...rest) {
    const node = packNode(name, check.optional(rest, NODE_FIELDS));
    backend.clusterAdd(this.#edit(), ...node);
  }

  /** @type {(name: unknown) => void} */
  remove(name) {
    const checked = check.name(name);
    const index = backend.clusterRemove(this.#edit(), checked);
    const { names } = this.#instance;
    if (index < names.length) names[index] = undefined;
  }

  /** @type {(name: unknown, weight: unknown) => void} */
  setWeight(name, weight) {
    const checked = check.name(name);
    if (typeof weight !== 'number') throw located(`node ${shown(name)}`, wrongType('a weight', 'a number', weight));
    backend.clusterSetWeight(this.#edit(), checked, weight);
  }

  /** @type {(name: unknown, address: unknown) => void} */
  setAddress(name, address) {
    if (address === undefined)
      throw located(`node ${shown(name)}`, wrongType('an address', 'a string or null', address));
    const node = packNode(name, { address });
    backend.clusterSetAddress(this.#edit(), ...node);
  }

  /** @type {(name: unknown) => void} */
  markDown(name) {
    const checked = check.name(name);
    backend.clusterMark(this.#edit(), checked, true);
  }

  /** @type {(name: unknown) => void} */
  markUp(name) {
    const checked = check.name(name);
    backend.clusterMark(this.#edit(), checked, false);
  }

  /** @type {(nodes: unknown, options?: unknown) => import('./index.js').Changes} */
  sync(nodes, options) {
    const keep = check.boolean('keep', check.option(options, 'keep', false));
    const isLikeOptions = options === undefined && check.hasOnlyOptions(nodes, ['keep']);
    const packed = isLikeOptions ? checkNodesLikeOptions(nodes, 'sync') : checkNodes(nodes);
    const { added, removed, changed } = backend.clusterSync(this.#edit(), ...packed, keep);
    if (removed.length > 0) this.#instance.names = [];
    return { added: [...added], removed: [...removed], changed: [...changed] };
  }

  /** @type {(other: unknown) => void} */
  copyFrom(other) {
    const source = instanceOf('the other cluster', other);
    if (source === this.#instance) return;
    backend.clusterCopyFrom(this.#edit(), source.handle);
    this.#instance.names = [];
  }

  /** @type {Api['node']} */
  node(name) {
    return { ...backend.clusterNode(this.#instance.handle, check.name(name)) };
  }

  shares() {
    const [names, shares] = backend.clusterShares(this.#instance.handle);
    return Object.fromEntries(names.map((name, i) => [name, shares[i]]));
  }

  get size() {
    return backend.size(this.#instance.handle);
  }

  /** @type {(name: unknown) => boolean} */
  has(name) {
    return (
      typeof name === 'string' &&
      name.isWellFormed() &&
      backend.clusterContains(this.#instance.handle, check.name(name))
    );
  }

  [Symbol.iterator]() {
    return [...backend.clusterNames(this.#instance.handle)].values();
  }

  get #facts() {
    const { placement, seed, hashTags, partitions = null } = backend.clusterFacts(this.#instance.handle);
    return { placement, seed, hashTags, partitions };
  }

  get placement() {
    return this.#facts.placement;
  }

  get seed() {
    return this.#facts.seed;
  }

  get hashTags() {
    return this.#facts.hashTags;
  }

  get partitions() {
    return this.#facts.partitions;
  }

  fingerprint() {
    return backend.fingerprint(this.#instance.handle);
  }

  /** @type {Api['equals']} */
  equals(other) {
    return other instanceof Cluster && backend.equals(this.#instance.handle, other.#instance.handle);
  }

  /** @type {() => Cluster} */
  copy() {
    return new Cluster(this.#instance.copy());
  }

  toJson() {
    return backend.clusterToJson(this.#instance.handle);
  }

  toJSON() {
    return JSON.parse(this.toJson());
  }

  /** @type {import('./instance.js').Inspector} */
  [Symbol.for('nodejs.util.inspect.custom')](_depth, _options, inspect) {
    return `Cluster ${inspect({ size: this.size, ...this.#facts }, { breakLength: Infinity })}`;
  }
}

module.exports = { Cluster, instanceOf };
