// A hash provider for the `memcache` client, which it does not import. memcache.d.ts documents it.

'use strict';

const check = require('./checks.js');
const { Cluster } = require('./cluster.js');

/** @typedef {import('./memcache.js').Hasher} Api */

/** @implements {Api} */
class Hasher {
  name = 'dxhash';
  /** @type {Map<string, import('./memcache.js').Server>} */
  #servers = new Map();
  #weights;
  #cluster;

  /** @param {import('./memcache.js').HasherOptions} options */
  constructor(options = {}) {
    const { weights = {}, ...rest } = check.fields('the options', options, ['weights', 'seed', 'hashTags']);
    if (!check.isRecord(weights)) throw check.wrongType('the weights', 'an object', weights);
    this.#weights = new Map(Object.entries(weights).map(([id, weight]) => [id, check.number('a weight', weight)]));
    this.#cluster = new Cluster([], rest);
  }

  get nodes() {
    return [...this.#servers.values()];
  }

  /** @type {Api['addNode']} */
  addNode(node) {
    const weight = this.#weights.get(node.id) ?? node.weight;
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
