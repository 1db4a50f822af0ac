// The class DxHash. index.d.ts documents it.

'use strict';

const backend = require('./backend.js');
const bytes = require('./bytes.js');
const check = require('./checks.js');
const { located, wrongType } = require('./errors.js');
const { Instance } = require('./instance.js');
const { batchOf, stageKey } = require('./keys.js');

/** @typedef {import('./index.js').DxHash} Api */

const OPTIONS = ['seed', 'sequence', 'capacity', 'layout', 'allocator'];

/** @type {(id: unknown) => number} */
const checkId = (id) => check.uint32('an ID', id);

/** @type {(nodes: unknown) => number} */
function checkCount(nodes) {
  const what = 'the number of nodes';
  if (check.hasOnlyOptions(nodes, OPTIONS)) {
    const advice = `options come second: new DxHash(nodes, ${check.shownOptions(nodes)})`;
    throw located(advice, wrongType(what, 'a number', nodes));
  }
  if (check.isCollection(nodes) || check.isRecord(nodes)) {
    throw wrongType(what, 'a number (for named nodes use Cluster, and for weights DxHash.fromWeights)', nodes);
  }
  return check.uint32(what, nodes);
}

/** @type {(options: unknown) => import('./backend.js').DxHashOptions} */
function checkOptions(options) {
  const given = check.fields('the options', options, OPTIONS);
  const { seed = 0, sequence = 'nested', capacity = null, layout = 'bits', allocator = 'lowest' } = given;
  return {
    seed: check.uint64('the seed', seed),
    sequence: check.shortText('the sequence', sequence),
    capacity: check.nonZeroUint32('the capacity', capacity),
    layout: check.shortText('the layout', layout),
    allocator: check.shortText('the allocator', allocator),
  };
}

/** @type {(change: unknown) => [id: number, weight: number]} */
function checkChange(change) {
  if (!Array.isArray(change) || change.length !== 2) throw wrongType('a change', 'an [id, weight] pair', change);
  return [checkId(change[0]), check.number('a weight', change[1])];
}

/**
 * Packs the changes a block at a time, so that a long list takes no more of the heap than it has already.
 * @type {(changes: unknown) => { ids: Uint32Array, weights: Float64Array }}
 */
function packChanges(changes) {
  if (!check.isCollection(changes)) {
    throw wrongType('the changes', "[id, weight] pairs or a Map (an object's keys are text)", changes);
  }
  const blocks = [];
  let count = 0;
  for (const block of check.blocksOf(changes)) {
    blocks.push(Float64Array.from(check.each('changes', block, checkChange, count).flat()));
    count = check.arrayLength('the number of changes', count + block.length);
  }
  const ids = new Uint32Array(count);
  const weights = new Float64Array(count);
  let position = 0;
  for (const numbers of blocks) {
    for (let at = 0; at < numbers.length; at += 2) {
      ids[position] = numbers[at];
      weights[position] = numbers[at + 1];
      position++;
    }
  }
  return { ids, weights };
}

/**
 * Takes numbers two at a time.
 * @type {(numbers: ArrayLike<number>) => [number, number][]}
 */
const pairsOf = (numbers) => Array.from({ length: numbers.length / 2 }, (_, i) => [numbers[2 * i], numbers[2 * i + 1]]);

/** @implements {Api} */
class DxHash {
  /** @type {Instance<number>} */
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
    const count = checkCount(nodes);
    this.#instance = new Instance(backend.dxhashNew(count, checkOptions(options)));
  }

  /** @type {(weights: unknown, options?: unknown) => DxHash} */
  static fromWeights(weights, options = {}) {
    if (!check.isCollection(weights)) throw wrongType('the weights', 'an iterable of numbers', weights);
    const checked = checkOptions(options);
    const array =
      bytes.kindOf(weights) === 'Float64Array'
        ? bytes.plainView(Float64Array, weights)
        : new Float64Array(check.each('weights', weights, (weight) => check.number('a weight', weight)));
    return new DxHash(new Instance(backend.dxhashFromWeights(array, checked)));
  }

  /** @type {(data: unknown) => DxHash} */
  static fromBytes(data) {
    if (!bytes.isBytes(data)) throw wrongType('a snapshot', 'a Uint8Array', data);
    return new DxHash(new Instance(backend.dxhashFromBytes(bytes.plainView(Uint8Array, data))));
  }

  /** @type {(key: unknown) => number} */
  lookup(key) {
    return this.#instance.lookup(key);
  }

  /** @type {(keys: unknown) => Uint32Array} */
  lookupMany(keys) {
    const batch = batchOf(keys);
    return this.#instance.lookupMany(batch);
  }

  /** @type {(key: unknown, n: unknown) => number[]} */
  replicas(key, n) {
    return this.#instance.replicas(key, check.replicaCount(n), false);
  }

  /** @type {(key: unknown) => Generator<number, undefined>} */
  ranking(key) {
    return this.#instance.ranking(key);
  }

  /** @type {Api['searchLength']} */
  searchLength(key) {
    const { handle } = this.#instance;
    stageKey(handle, key);
    return backend.dxhashSearchLength(handle);
  }

  /** Call it after the arguments are read, since reading them can run the caller's code. */
  #edit() {
    this.#instance = this.#instance.writable();
    return this.#instance.handle;
  }

  /** @param {unknown[]} rest */
  add(...rest) {
    const { id = null, weight = 1 } = check.optional(rest, ['id', 'weight']);
    return backend.dxhashAdd(this.#edit(), id === null ? undefined : checkId(id), check.number('a weight', weight));
  }

  /** @type {Api['remove']} */
  remove(id) {
    backend.dxhashRemove(this.#edit(), checkId(id));
  }

  /** @type {Api['setWeight']} */
  setWeight(id, weight) {
    backend.dxhashSetWeight(this.#edit(), checkId(id), check.number(`the weight of ID ${id}`, weight));
  }

  /** @type {Api['weight']} */
  weight(id) {
    return backend.dxhashWeight(this.#instance.handle, checkId(id));
  }

  /** @type {Api['diff']} */
  diff(after) {
    if (!(after instanceof DxHash)) throw wrongType('the other array', 'a DxHash', after);
    const numbers = backend.dxhashDiff(this.#instance.handle, after.#instance.handle);
    check.arrayLength('the number of changes', numbers.length / 2);
    return pairsOf(numbers);
  }

  /** @type {(changes: unknown) => void} */
  apply(changes) {
    const { ids, weights } = packChanges(changes);
    backend.dxhashApply(this.#edit(), ids, weights);
  }

  scale() {
    backend.dxhashScale(this.#edit());
  }

  shrink() {
    return this.#renumber(false);
  }

  compact() {
    return this.#renumber(true);
  }

  /** @type {(fully: boolean) => [number, number][]} */
  #renumber(fully) {
    return pairsOf(backend.dxhashShrink(this.#edit(), fully));
  }

  get size() {
    return backend.size(this.#instance.handle);
  }

  /** @type {Api['has']} */
  has(id) {
    return check.isUint32(id) && backend.dxhashContains(this.#instance.handle, id);
  }

  [Symbol.iterator]() {
    const ids = new Uint32Array(this.size);
    backend.dxhashIds(this.#instance.handle, ids);
    return ids.values();
  }

  get #facts() {
    return backend.dxhashFacts(this.#instance.handle);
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
    return backend.fingerprint(this.#instance.handle);
  }

  /** @type {Api['equals']} */
  equals(other) {
    return other instanceof DxHash && backend.equals(this.#instance.handle, other.#instance.handle);
  }

  /** @type {() => DxHash} */
  copy() {
    return new DxHash(this.#instance.copy());
  }

  toBytes() {
    return backend.dxhashToBytes(this.#instance.handle);
  }

  /** @type {import('./instance.js').Inspector} */
  [Symbol.for('nodejs.util.inspect.custom')](_depth, _options, inspect) {
    return `DxHash ${inspect({ size: this.size, ...this.#facts.options }, { breakLength: Infinity })}`;
  }
}

module.exports = { DxHash };
