// The class Balancer. index.d.ts documents it.

'use strict';

const backend = require('./backend.js');
const check = require('./checks.js');
const { instanceOf } = require('./cluster.js');
const { stageKeyAndNames, stageName } = require('./keys.js');
const { excludedNames, limitsOf } = require('./loads.js');

/** @typedef {import('./index.js').Balancer} Api */

/**
 * Compilers that lower `using` fall back on the second.
 * @type {typeof Symbol.dispose}
 */
const DISPOSE = Symbol.dispose ?? Symbol.for('Symbol.dispose');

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
    this.#options = limitsOf(check.optional(rest, ['factor'], ['minLoad', 'maxLoad']));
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
