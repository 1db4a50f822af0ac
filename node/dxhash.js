// The class DxHash. index.d.ts documents it.

'use strict';

const { inspect, types } = require('node:util');
const addon = require('./addon.js');
const check = require('./checks.js');
const { Instance } = require('./instance.js');
const { lookup, lookupMany, staged } = require('./stage.js');

/** @typedef {import('./index.js').DxHash} Api */

/** @type {(id: unknown) => number} */
const checkId = (id) => check.uint32('an ID', 'an integer from 0 to 2^30 - 1', id);

/** @type {(options: unknown) => addon.DxHashOptions} */
function checkOptions(options) {
  const given = check.fields('the options', options, ['seed', 'sequence', 'capacity', 'layout', 'allocator']);
  const { seed = 0, sequence = 'nested', capacity = null, layout = 'bits', allocator = 'lowest' } = given;
  return {
    seed: check.seed(seed),
    sequence: check.shortText('the sequence', sequence),
    capacity: capacity === null ? undefined : check.uint32('the capacity', 'a power of two from 1 to 2^30', capacity),
    layout: check.shortText('the layout', layout),
    allocator: check.shortText('the allocator', allocator),
  };
}

/** @implements {Api} */
class DxHash {
  #instance;

  /**
   * @param {unknown} [nodes]
   * @param {unknown} [options]
   */
  constructor(nodes = 0, options = {}) {
    if (nodes instanceof Instance) {
      this.#instance = nodes;
      return;
    }
    const count = check.uint32('the number of nodes', 'an integer from 0 to 2^30', nodes);
    this.#instance = new Instance(addon.dxhashNew(count, checkOptions(options)));
  }

  /** @type {(weights: unknown, options?: unknown) => DxHash} */
  static fromWeights(weights, options = {}) {
    if (!check.isCollection(weights)) throw check.wrongType('the weights', 'an iterable of numbers', weights);
    const array = types.isFloat64Array(weights)
      ? weights
      : Float64Array.from(check.list('the number of weights', weights), (weight) => check.number('a weight', weight));
    return new DxHash(new Instance(addon.dxhashFromWeights(array, checkOptions(options))));
  }

  /** @type {(data: unknown) => DxHash} */
  static fromBytes(data) {
    if (!types.isUint8Array(data)) throw check.wrongType('a snapshot', 'a Uint8Array', data);
    return new DxHash(new Instance(addon.dxhashFromBytes(data)));
  }

  /** @type {Api['lookup']} */
  lookup(key) {
    return lookup(this.#instance.number, key);
  }

  /** @type {Api['lookupMany']} */
  lookupMany(keys) {
    return lookupMany(this.#instance.number, keys);
  }

  /** @type {Api['replicas']} */
  replicas(key, n) {
    const count = check.replicaCount(n, () => this.size);
    return addon.dxhashReplicas(this.#instance.number, staged(this.#instance.number, key), count);
  }

  /** @type {Api['searchLength']} */
  searchLength(key) {
    return addon.dxhashSearchLength(this.#instance.number, staged(this.#instance.number, key));
  }

  /** @param {unknown[]} rest */
  add(...rest) {
    const { id = null, weight = 1 } = check.optional(rest, ['id', 'weight']);
    return addon.dxhashAdd(
      this.#instance.number,
      id === null ? undefined : checkId(id),
      check.number('a weight', weight),
    );
  }

  /** @type {Api['remove']} */
  remove(id) {
    addon.dxhashRemove(this.#instance.number, checkId(id));
  }

  /** @type {Api['setWeight']} */
  setWeight(id, weight) {
    addon.dxhashSetWeight(this.#instance.number, checkId(id), check.number('a weight', weight));
  }

  /** @type {Api['weight']} */
  weight(id) {
    return addon.dxhashWeight(this.#instance.number, checkId(id));
  }

  scale() {
    addon.dxhashScale(this.#instance.number);
  }

  shrink() {
    return this.#renumber(false);
  }

  compact() {
    return this.#renumber(true);
  }

  /** @type {(fully: boolean) => [number, number][]} */
  #renumber(fully) {
    const ids = addon.dxhashShrink(this.#instance.number, fully);
    return Array.from({ length: ids.length / 2 }, (_, i) => [ids[2 * i], ids[2 * i + 1]]);
  }

  get size() {
    return addon.dxhashLen(this.#instance.number);
  }

  /** @type {Api['has']} */
  has(id) {
    return check.isUint32(id) && addon.dxhashContains(this.#instance.number, id);
  }

  [Symbol.iterator]() {
    const ids = new Uint32Array(this.size);
    addon.dxhashIds(this.#instance.number, ids);
    return ids.values();
  }

  get #facts() {
    return addon.dxhashFacts(this.#instance.number);
  }

  get capacity() {
    return this.#facts.options.capacity;
  }

  get seed() {
    return this.#facts.options.seed;
  }

  get sequence() {
    return this.#facts.options.sequence;
  }

  get layout() {
    return this.#facts.options.layout;
  }

  get allocator() {
    return this.#facts.options.allocator;
  }

  get memoryBytes() {
    return this.#facts.memoryBytes;
  }

  get expectedSearchLength() {
    return this.#facts.expectedSearchLength;
  }

  fingerprint() {
    return addon.dxhashFingerprint(this.#instance.number);
  }

  /** @type {Api['equals']} */
  equals(other) {
    return other instanceof DxHash && addon.dxhashEquals(this.#instance.number, other.#instance.number);
  }

  /** @returns {DxHash} */
  copy() {
    return new DxHash(new Instance(addon.dxhashCopy(this.#instance.number)));
  }

  toBytes() {
    return addon.dxhashToBytes(this.#instance.number);
  }

  [inspect.custom]() {
    return `DxHash ${inspect({ size: this.size, ...this.#facts.options }, { breakLength: Infinity })}`;
  }
}

module.exports = { DxHash };
