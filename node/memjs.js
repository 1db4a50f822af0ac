// Routing for the `memjs` client, which it does not import. memjs.d.ts documents it.

'use strict';

const check = require('./checks.js');
const { Cluster } = require('./cluster.js');
const { ServerWeights } = require('./server-weights.js');

/** @typedef {{ host: string, port: number | string, wakeupAt?: number }} Server */
/** @typedef {{ servers: Server[], server(key: string | Uint8Array): Server | null }} Client */

/** @type {(value: any) => value is Client} */
const isClient = (value) => Array.isArray(value?.servers) && typeof value.server === 'function';

/**
 * memjs reaches a Unix socket when its path is given as the port.
 * @param {Server} server
 */
const nameOf = ({ host, port }) => (String(port).startsWith('/') ? String(port) : `${host}:${port}`);

/** @param {Server} server */
const isAwake = (server) => !server.wakeupAt || server.wakeupAt <= Date.now();

/** One list of a client's servers, and their cluster. */
class Pool {
  #servers;
  #cluster;
  /** @type {Map<string, Server>} */
  byName = new Map();

  /**
   * @param {Server[]} servers
   * @param {ServerWeights} weights
   * @param {Record<string, unknown>} options
   */
  constructor(servers, weights, options) {
    this.#servers = [...servers];
    this.#cluster = new Cluster([], options);
    for (const server of servers) {
      const name = nameOf(server);
      this.#cluster.add(name, weights.take(name) ?? 1);
      this.byName.set(name, server);
    }
  }

  /** @param {Server[]} servers */
  holds(servers) {
    return servers.length === this.#servers.length && servers.every((server, i) => server === this.#servers[i]);
  }

  /** @param {string | Uint8Array} key */
  pick(key) {
    // memjs sends a lone surrogate as U+FFFD, and the bytes sent are the key.
    for (const name of this.#cluster.ranking(typeof key === 'string' ? key.toWellFormed() : key)) {
      const server = this.byName.get(name);
      if (server && isAwake(server)) return server;
    }
    return null;
  }
}

/** @type {typeof import('./memjs.js').withDxHash} */
function withDxHash(client, options = {}) {
  // The value is not shown, since a list of servers can hold passwords.
  if (!isClient(client)) throw check.wrongType('the client', 'what memjs.Client.create returns', typeof client);
  const { weights: given = {}, ...rest } = check.fields('the options', options, ['weights', 'seed', 'hashTags']);
  const weights = new ServerWeights(given);
  let pool = new Pool(client.servers, weights, rest);
  const complaint = weights.complaint(pool.byName.keys());
  if (complaint) throw Object.assign(new RangeError(complaint), { code: 'ERR_DXHASH_INVALID_VALUE' });

  client.server = (key) => {
    // memjs has no call to add or remove a server, so programs edit its list.
    if (!pool.holds(client.servers)) pool = new Pool(client.servers, weights, rest);
    return pool.pick(key);
  };
  return client;
}

module.exports = { withDxHash };
