// The class Cluster. index.d.ts documents it.

'use strict';

const { inspect, types } = require('node:util');
const addon = require('./addon.js');
const check = require('./checks.js');
const { Instance } = require('./instance.js');
const { NODE_FIELDS, pack, packNodes } = require('./nodes.js');
const { digests, listKeys, lookup, lookupMany, staged } = require('./stage.js');

/** @typedef {import('./index.js').Cluster} Api */

/** @type {(name: unknown) => string} */
const checkName = (name) => check.shortText("a node's name", name);

/** @type {typeof packNodes} */
function checkNodes(nodes) {
  if (nodes instanceof Cluster)
    throw check.wrongType('the nodes', 'names, an object or a Map (to keep weights and zones, use copy)', nodes);
  return packNodes(nodes);
}

/** A cluster with a string for each name, so that a lookup makes none. */
class Named extends Instance {
  /**
   * By a node's index, made on first use.
   * @type {(string | undefined)[]}
   */
  names = [];

  /** @type {(index: number) => string} */
  nameAt(index) {
    return this.names[index] ?? this.#fetch(index);
  }

  /** @type {(index: number) => string} */
  #fetch(index) {
    const name = addon.clusterNameAt(this.number, index);
    // A write far past the end would turn the array into a slow dictionary.
    while (this.names.length <= index) this.names.push(undefined);
    this.names[index] = name;
    return name;
  }
}

/** @type {(what: string, cluster: unknown) => Named} */
let instanceOf;

/** @implements {Api} */
class Cluster {
  #instance;

  static {
    instanceOf = (what, cluster) => {
      if (!(cluster instanceof Cluster)) throw check.wrongType(what, 'a Cluster', cluster);
      return cluster.#instance;
    };
  }

  /**
   * @param {unknown} [nodes]
   * @param {unknown} [options]
   */
  constructor(nodes = [], options = {}) {
    if (nodes instanceof Named) {
      this.#instance = nodes;
      return;
    }
    const given = check.fields('the options', options, ['placement', 'seed', 'hashTags']);
    const { placement = 'names', seed = 0, hashTags = false } = given;
    this.#instance = new Named(
      addon.clusterNew(...checkNodes(nodes), {
        placement: check.shortText('the placement', placement),
        seed: check.seed(seed),
        hashTags: check.boolean('hashTags', hashTags),
      }),
    );
  }

  /** @type {(json: unknown) => Cluster} */
  static fromJson(json) {
    const bytes = typeof json === 'string' ? Buffer.from(check.text('JSON state', json)) : json;
    if (!types.isUint8Array(bytes)) throw check.wrongType('JSON state', 'a string or a Uint8Array', json);
    return new Cluster(new Named(addon.clusterFromJson(bytes)));
  }

  /** @type {Api['lookup']} */
  lookup(key) {
    const instance = this.#instance;
    return instance.nameAt(lookup(instance.number, key));
  }

  /** @type {Api['lookupMany']} */
  lookupMany(keys) {
    const instance = this.#instance;
    const indexes = lookupMany(instance.number, keys);
    const names = new Array(check.arrayLength('the number of keys', indexes.length));
    for (let i = 0; i < indexes.length; i++) names[i] = instance.nameAt(indexes[i]);
    return names;
  }

  /** @type {(key: unknown, n: unknown, ...rest: unknown[]) => string[]} */
  replicas(key, n, ...rest) {
    const instance = this.#instance;
    const { spreadZones = false } = check.optional(rest, ['spreadZones']);
    const spread = check.boolean('spreadZones', spreadZones);
    const count = check.replicaCount(n, () => this.size);
    return addon
      .clusterReplicas(instance.number, staged(instance.number, key), count, spread)
      .map((index) => instance.nameAt(index));
  }

  /** @type {Api['moves']} */
  moves(other, keys) {
    const [here, there] = [this.#instance, instanceOf('the other cluster', other)];
    const list = listKeys(keys);
    const moves = addon.clusterMoves(
      here.number,
      there.number,
      digests(here.number, list),
      digests(there.number, list),
    );
    return Array.from({ length: moves.length / 3 }, (_, i) => [
      /** @type {never} */ (list[moves[3 * i]]),
      here.nameAt(moves[3 * i + 1]),
      there.nameAt(moves[3 * i + 2]),
    ]);
  }

  /** @type {(name: unknown, ...rest: unknown[]) => void} */
  add(name, ...rest) {
    addon.clusterAdd(this.#instance.number, ...pack([[name, check.optional(rest, NODE_FIELDS)]]));
  }

  /** @type {Api['remove']} */
  remove(name) {
    const { number, names } = this.#instance;
    const index = addon.clusterRemove(number, checkName(name));
    if (index < names.length) names[index] = undefined;
  }

  /** @type {Api['setWeight']} */
  setWeight(name, weight) {
    addon.clusterSetWeight(this.#instance.number, checkName(name), check.number('a weight', weight));
  }

  /** @type {Api['setAddress']} */
  setAddress(name, address) {
    if (address === undefined) throw check.wrongType('an address', 'a string or null', address);
    addon.clusterSetAddress(this.#instance.number, ...pack([[name, { address }]]));
  }

  /** @type {Api['markDown']} */
  markDown(name) {
    addon.clusterMark(this.#instance.number, checkName(name), true);
  }

  /** @type {Api['markUp']} */
  markUp(name) {
    addon.clusterMark(this.#instance.number, checkName(name), false);
  }

  /** @type {Api['sync']} */
  sync(nodes) {
    const changes = addon.clusterSync(this.#instance.number, ...checkNodes(nodes));
    if (changes.removed.length > 0) this.#instance.names = [];
    return changes;
  }

  /** @type {Api['node']} */
  node(name) {
    return addon.clusterNode(this.#instance.number, checkName(name));
  }

  shares() {
    const instance = this.#instance;
    const shares = addon.clusterShares(instance.number);
    return Object.fromEntries(
      Array.from({ length: shares.length / 2 }, (_, i) => [instance.nameAt(shares[2 * i]), shares[2 * i + 1]]),
    );
  }

  get size() {
    return addon.clusterLen(this.#instance.number);
  }

  /** @type {Api['has']} */
  has(name) {
    return (
      typeof name === 'string' && name.isWellFormed() && addon.clusterContains(this.#instance.number, checkName(name))
    );
  }

  [Symbol.iterator]() {
    const instance = this.#instance;
    return addon
      .clusterNodes(instance.number)
      .map((index) => instance.nameAt(index))
      .values();
  }

  get #facts() {
    return addon.clusterFacts(this.#instance.number);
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

  fingerprint() {
    return addon.clusterFingerprint(this.#instance.number);
  }

  /** @type {Api['equals']} */
  equals(other) {
    return other instanceof Cluster && addon.clusterEquals(this.#instance.number, other.#instance.number);
  }

  /** @returns {Cluster} */
  copy() {
    return new Cluster(new Named(addon.clusterCopy(this.#instance.number)));
  }

  toJson() {
    return addon.clusterToJson(this.#instance.number);
  }

  toJSON() {
    return JSON.parse(this.toJson());
  }

  [inspect.custom]() {
    return `Cluster ${inspect({ size: this.size, ...this.#facts }, { breakLength: Infinity })}`;
  }
}

module.exports = { Cluster, checkName, instanceOf };
