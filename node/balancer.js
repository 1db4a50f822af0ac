// The class Balancer. index.d.ts documents it.

'use strict';

const addon = require('./addon.js');
const check = require('./checks.js');
const { checkName, instanceOf } = require('./cluster.js');
const { Instance } = require('./instance.js');
const { staged } = require('./stage.js');

/** @typedef {import('./index.js').Balancer} Api */

/** @implements {Api} */
class Balancer {
  #cluster;
  #instance;

  /**
   * @param {unknown} cluster
   * @param {unknown[]} rest
   */
  constructor(cluster, ...rest) {
    this.#cluster = instanceOf("a balancer's cluster", cluster);
    const { factor } = check.optional(rest, ['factor']);
    this.#instance = new Instance(
      addon.balancerNew(factor === undefined ? undefined : check.number('the factor', factor)),
    );
  }

  /** @type {Api['acquire']} */
  acquire(key) {
    const cluster = this.#cluster;
    return cluster.nameAt(addon.balancerAcquire(this.#instance.number, cluster.number, staged(cluster.number, key)));
  }

  /** @type {Api['release']} */
  release(name) {
    addon.balancerRelease(this.#instance.number, checkName(name));
  }

  /** @type {Api['load']} */
  load(name) {
    return addon.balancerLoad(this.#instance.number, checkName(name));
  }

  get factor() {
    return addon.balancerFactor(this.#instance.number);
  }
}

module.exports = { Balancer };
