// The class Balancer. index.d.ts documents it.

'use strict';

const backend = require('./backend.js');
const check = require('./checks.js');
const { instanceOf } = require('./cluster.js');
const { wrongType } = require('./errors.js');
const { stageKeyAndNames, stageName } = require('./keys.js');

/** @typedef {import('./index.js').Balancer} Api */

/**
 * Compilers that lower `using` fall back on the second.
 * @type {typeof Symbol.dispose}
 */
const DISPOSE = Symbol.dispose ?? Symbol.for('Symbol.dispose');
/** @type {string[]} */
const NO_NAMES = [];

/** @type {(options: unknown) => string[]} */
function excludedNames(options) {
  const exclude = check.option(options, 'exclude', NO_NAMES);
  if (exclude === NO_NAMES) return NO_NAMES;
  if (!check.isCollection(exclude)) throw wrongType('exclude', 'an iterable of names', exclude);
  return check.each('excluded names', exclude, check.name);
}

/** @implements {Api} */
class Balancer {
  #cluster;
  #loads;
  #options;

  /**
   * @param {unknown} cluster
   * @param {unknown[]} rest
   */
  constructor(cluster, ...rest) {
    instanceOf("a balancer's cluster", cluster);
    this.#cluster = cluster;
    const { factor = 1.25, minLoad = 0, maxLoad = null } = check.optional(rest, ['factor'], ['minLoad', 'maxLoad']);
    this.#options = {
      factor: check.number('the factor', factor),
      minLoad: check.uint64('minLoad', minLoad),
      maxLoad: maxLoad === null || maxLoad === Infinity ? undefined : check.uint64('maxLoad', maxLoad),
    };
    const handle = backend.loadsNew(this.#options);
    this.#loads = { handle, owner: backend.own(handle) };
  }

  /** @type {(key: unknown, exclude: string[]) => string} */
  #acquire(key, exclude) {
    const cluster = instanceOf("a balancer's cluster", this.#cluster);
    return cluster.nodeAt(
      stageKeyAndNames(cluster.handle, key, exclude)
        ? backend.acquire(this.#loads.handle, cluster.handle, exclude.length)
        : backend.acquireExcluding(this.#loads.handle, cluster.handle, exclude),
    );
  }

  /** @type {(name: unknown) => void} */
  #release(name) {
    stageName(name);
    backend.release(this.#loads.handle);
  }

  /** @type {(key: unknown, options?: unknown) => string} */
  acquire(key, options) {
    return this.#acquire(key, excludedNames(options));
  }

  /** @type {(key: unknown, options?: unknown) => import('./index.js').Lease} */
  lease(key, options) {
    const name = this.#acquire(key, excludedNames(options));
    let held = true;
    const release = () => {
      if (!held) return;
      held = false;
      this.#release(name);
    };
    return { name, release, [DISPOSE]: release };
  }

  /** @type {Api['release']} */
  release(name) {
    this.#release(name);
  }

  /** @type {Api['load']} */
  load(name) {
    return backend.load(this.#loads.handle, check.name(name));
  }

  get factor() {
    return this.#options.factor;
  }

  get minLoad() {
    return Number(this.#options.minLoad);
  }

  get maxLoad() {
    const { maxLoad } = this.#options;
    return maxLoad === undefined ? null : Number(maxLoad);
  }
}

module.exports = { Balancer };
