// Routing for the `memjs` client, which it does not import. memjs.d.ts documents it.

'use strict';

const check = require('./checks.js');
const { Cluster } = require('./cluster.js');
const { failure } = require('./errors.js');
const { nameClash, readOptions } = require('./server-table.js');

/** @typedef {{ host: string, port: number | string, wakeupAt?: number }} Server */
/** @typedef {{ servers: Server[], server(key: string | Uint8Array): Server | null }} Client */

/** @type {(value: any) => value is Client} */
const isClient = (value) => Array.isArray(value?.servers) && typeof value.server === 'function';

/**
 * memjs reaches a Unix socket when its path is given as the port.
 * @param {Server} server
 */
const addressOf = ({ host, port }) => (String(port).startsWith('/') ? String(port) : `${host}:${port}`);

/** @param {Server} server */
const isAwake = (server) => !server.wakeupAt || server.wakeupAt <= Date.now();

/** One list of a client's servers, and their cluster. */
class Pool {
  #servers;
  #cluster;
  /** @type {Map<string, Server>} */
  #byName = new Map();

  /**
   * @param {Server[]} servers
   * @param {import('./server-table.js').ServerTable} table
   * @param {Record<string, unknown>} options
   */
  constructor(servers, table, options) {
    this.#servers = [...servers];
    this.#cluster = new Cluster([], options);
    for (const server of servers) {
      const { name, weight = 1 } = table.take(addressOf(server));
      const present = this.#byName.get(name);
      if (present) throw nameClash(addressOf(present), addressOf(server));
      this.#cluster.add(name, weight);
      this.#byName.set(name, server);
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
      const server = this.#byName.get(name);
      if (server && isAwake(server)) return server;
    }
    return null;
  }
}

/** @type {typeof import('./memjs.js').withDxHash} */
function withDxHash(client, options = {}) {
  // The value is not shown, since a list of servers can hold passwords.
  if (!isClient(client)) throw check.wrongType('the client', 'what memjs.Client.create returns', typeof client);
  const { table, clusterOptions } = readOptions(options);
  let pool = new Pool(client.servers, table, clusterOptions);
  const complaint = table.complaint(client.servers.map(addressOf));
  if (complaint) throw failure('ERR_DXHASH_INVALID_VALUE', complaint);

  client.server = (key) => {
    // memjs has no call to add or remove a server, so programs edit its list.
    if (!pool.holds(client.servers)) pool = new Pool(client.servers, table, clusterOptions);
    return pool.pick(key);
  };
  return client;
}

module.exports = { withDxHash };
