// A hash provider for the `memcache` client, which it does not import. memcache.d.ts documents it.

'use strict';

const { Cluster } = require('./cluster.js');
const { nameClash, readOptions } = require('./server-table.js');

/** @typedef {import('./memcache.js').Hasher} Api */

/**
 * The client writes a key into its command as text, so to the server 2000 and "2000" are one key.
 * @param {string} key
 */
function asSent(key) {
  const isKey = ['string', 'number', 'bigint'].includes(typeof key) || ArrayBuffer.isView(key);
  return isKey ? `${key}`.toWellFormed() : key;
}

/** @implements {Api} */
class Hasher {
  name = 'dxhash';
  /** @type {Map<string, import('./memcache.js').Server>} by name */
  #servers = new Map();
  /** @type {Map<string, string>} by the client's ID */
  #names = new Map();
  #table;
  #cluster;
  #hasRouted = false;

  /** @param {import('./memcache.js').HasherOptions} options */
  constructor(options = {}) {
    const { table, clusterOptions } = readOptions(options);
    this.#table = table;
    this.#cluster = new Cluster([], clusterOptions);
  }

  get nodes() {
    return [...this.#servers.values()];
  }

  /** @type {Api['addNode']} */
  addNode(node) {
    const { name, weight = node.weight } = this.#table.take(node.id);
    const present = this.#servers.get(name);
    if (present && present.id !== node.id) throw nameClash(present.id, node.id);
    if (present) this.#cluster.setWeight(name, weight);
    else this.#cluster.add(name, weight);
    this.#servers.set(name, node);
    this.#names.set(node.id, name);
  }

  /** @type {Api['removeNode']} */
  removeNode(id) {
    const name = this.#names.get(id);
    if (name === undefined) return;
    this.#cluster.remove(name);
    this.#servers.delete(name);
    this.#names.delete(id);
  }

  /** @type {Api['getNode']} */
  getNode(id) {
    const name = this.#names.get(id);
    return name === undefined ? undefined : this.#servers.get(name);
  }

  /** @type {Api['getNodesByKey']} */
  getNodesByKey(key) {
    if (!this.#hasRouted && this.#servers.size > 0) {
      this.#hasRouted = true;
      // Not an error, since a server may join later, and several pools may share one table.
      const complaint = this.#table.complaint(this.#names.keys());
      if (complaint) process.emitWarning(`dxhash: ${complaint}`, { code: 'DXHASH_UNUSED_WEIGHT' });
    }
    try {
      const server = this.#servers.get(this.#cluster.lookup(asSent(key)));
      return server ? [server] : [];
    } catch (error) {
      if (/** @type {NodeJS.ErrnoException} */ (error).code === 'ERR_DXHASH_NO_NODES') return [];
      throw error;
    }
  }
}

module.exports = { Hasher };
