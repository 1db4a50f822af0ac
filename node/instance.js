// An instance in the back end, and how it routes: the part that DxHash and Cluster have in common.

'use strict';

const backend = require('./backend.js');
const bytes = require('./bytes.js');
const check = require('./checks.js');
const { stageKey, stageKeys } = require('./keys.js');
const { MAX_KEYS } = require('./stage.js');

/** @typedef {(depth: number, options: object, inspect: (value: unknown, options: object) => string) => string} Inspector */

const { stage } = backend;

/** @type {(length: number) => Uint32Array} */
const answersFor = (length) => new Uint32Array(bytes.allocate(4 * length).buffer);

/**
 * The back end answers with numbers. A subclass says which node each stands for.
 * @template Node
 */
class Instance {
  /** The rankings that have not ended. */
  #readers = 0;

  /** @param {number} handle */
  constructor(handle) {
    this.handle = handle;
    this.owner = backend.own(handle);
  }

  /** @type {(answer: number) => Node} */
  nodeAt(answer) {
    return /** @type {Node} */ (answer);
  }

  /** @type {(answers: Uint32Array, count?: number) => Node[]} */
  nodesAt(answers, count = answers.length) {
    const nodes = new Array(check.arrayLength('the number of answers', count));
    for (let i = 0; i < count; i++) nodes[i] = this.nodeAt(answers[i]);
    return nodes;
  }

  /** @returns {this} */
  copy() {
    return Reflect.construct(this.constructor, [backend.copy(this.handle)]);
  }

  /** The instance to change. An open ranking keeps this one, and the change goes to a copy. */
  writable() {
    return this.#readers > 0 ? this.copy() : this;
  }

  /** @type {(key: unknown) => number} */
  lookup(key) {
    stageKey(this.handle, key);
    return backend.lookup(this.handle);
  }

  /** @type {(keys: import('./keys.js').Batch) => Uint32Array} */
  lookupMany(keys) {
    const { handle } = this;
    const out = answersFor(keys.length);
    if (Array.isArray(keys)) {
      for (let done = 0; done < keys.length;) {
        const count = stageKeys(handle, keys, done);
        backend.lookupBlock(handle, count);
        out.set(stage.answers.subarray(0, count), done);
        done += count;
      }
    } else if (keys.length > 0) {
      if (keys instanceof Uint32Array) backend.lookupNarrow(handle, keys, out);
      else backend.lookupWide(handle, keys, out);
    }
    return out;
  }

  /** @type {(key: unknown, count: number, spreadZones: boolean) => Node[]} */
  replicas(key, count, spreadZones) {
    const { handle } = this;
    stageKey(handle, key);
    if (count > MAX_KEYS) {
      const out = answersFor(this.atMostAll(count));
      return this.nodesAt(out, backend.replicasInto(handle, out, spreadZones));
    }
    const found = backend.replicas(handle, count, spreadZones);
    const nodes = new Array(found);
    // `stage.answers` is read anew, since `nodeAt` can make WebAssembly's memory grow.
    for (let i = 0; i < found; i++) nodes[i] = this.nodeAt(stage.answers[i]);
    return nodes;
  }

  /** @type {(replicas: number) => number} */
  atMostAll(replicas) {
    return check.arrayLength('the number of replicas', Math.min(replicas, backend.size(this.handle)));
  }

  /** @type {(key: unknown) => Generator<Node, undefined>} */
  ranking(key) {
    const kept = bytes.isBytes(key) ? bytes.plainView(Uint8Array, key).slice() : key;
    const leader = this.replicas(kept, 1, false);
    this.#readers++;
    return this.#walk(kept, leader);
  }

  /**
   * Asks for four times as many replicas whenever they run out.
   * @param {unknown} key
   * @param {Node[]} nodes
   * @returns {Generator<Node, undefined>}
   */
  *#walk(key, nodes) {
    try {
      for (let given = 0, asked = 1; ; nodes = this.replicas(key, asked, false)) {
        while (given < nodes.length) yield nodes[given++];
        if (given < asked) return;
        asked *= 4;
      }
    } finally {
      this.#readers--;
    }
  }
}

exports.Instance = Instance;
