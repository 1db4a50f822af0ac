// A hash provider for the `memcache` client, which it does not import. memcache.d.ts documents it.

'use strict';

const check = require('./checks.js');
const { Cluster } = require('./cluster.js');
const { ServerWeights } = require('./server-weights.js');

/** @typedef {import('./memcache.js').Hasher} Api */

/** @implements {Api} */
class Hasher {
  name = 'dxhash';
  /** @type {Map<string, import('./memcache.js').Server>} */
  #servers = new Map();
  #weights;
  #cluster;
  #hasRouted = false;

  /** @param {import('./memcache.js').HasherOptions} options */
  constructor(options = {}) {
    const { weights = {}, ...rest } = check.fields('the options', options, ['weights', 'seed', 'hashTags']);
    this.#weights = new ServerWeights(weights);
    this.#cluster = new Cluster([], rest);
  }

  get nodes() {
    return [...this.#servers.values()];
  }

  /** @type {Api['addNode']} */
  addNode(node) {
    const weight = this.#weights.take(node.id) ?? node.weight;
    if (this.#servers.has(node.id)) this.#cluster.setWeight(node.id, weight);
    else this.#cluster.add(node.id, weight);
    this.#servers.set(node.id, node);
  }

  /** @type {Api['removeNode']} */
  removeNode(id) {
    if (this.#servers.delete(id)) this.#cluster.remove(id);
  }

  /** @type {Api['getNode']} */
  getNode(id) {
    return this.#servers.get(id);
  }

  /** @type {Api['getNodesByKey']} */
  getNodesByKey(key) {
    if (!this.#hasRouted && this.#servers.size > 0) {
      this.#hasRouted = true;
      // Not an error, since a server may join later, and several pools may share one table of weights.
      const complaint = this.#weights.complaint(this.#servers.keys());
      if (complaint) process.emitWarning(`dxhash: ${complaint}`, { code: 'DXHASH_UNUSED_WEIGHT' });
    }
    try {
      const server = this.#servers.get(this.#cluster.lookup(key));
      return server ? [server] : [];
    } catch (error) {
      if (/** @type {NodeJS.ErrnoException} */ (error).code === 'ERR_DXHASH_NO_NODES') return [];
      throw error;
    }
  }
}

module.exports = { Hasher };
