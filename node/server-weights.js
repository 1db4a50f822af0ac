// The weights that the memcached adapters are given, matched to servers however each is spelled.

'use strict';

const check = require('./checks.js');
const { Cluster } = require('./cluster.js');

const PATH = /^(\/|unix:\/\/)/;

/**
 * memjs takes "user:password@host:port".
 * @param {string} server
 */
const withoutPassword = (server) => (PATH.test(server) ? server : server.slice(server.lastIndexOf('@') + 1));

/**
 * One spelling for all those that the clients take for a server. It is compared, and never hashed.
 * @param {string} server
 */
function canonical(server) {
  if (PATH.test(server)) return server.replace(/^unix:\/\//, '');
  const address = withoutPassword(server).replace(/^(memcached?|tcp):\/\//, '');
  const [, host, port = '11211'] = /^(.*?)(?::0*(\d+)\/?)?$/s.exec(address) ?? [];
  return `${host.replace(/^\[(.*)\]$/, '$1')}:${port}`;
}

class ServerWeights {
  /** @type {{ spelling: string, server: string, weight: number, taken: boolean }[]} */
  #entries;

  /** @param {unknown} weights */
  constructor(weights) {
    if (!check.isRecord(weights)) throw check.wrongType('the weights', 'an object', weights);
    this.#entries = check.entries('the weights', weights).map(([spelling, value]) => {
      const shown = withoutPassword(spelling);
      const weight = check.number(`the weight of ${shown}`, value);
      // A bad weight fails here. A client adds its servers where nobody can catch an error.
      new Cluster().add(shown, weight);
      return { spelling, server: canonical(spelling), weight, taken: false };
    });
  }

  /**
   * The weight of a server, if it was given one. The client's own spelling comes first.
   * @param {string} name
   */
  take(name) {
    const server = canonical(name);
    const matches = this.#entries.filter((entry) => entry.server === server || entry.spelling === `unix://${name}`);
    const weight = (matches.find((entry) => entry.spelling === name) ?? matches.at(0))?.weight;
    for (const entry of matches) entry.taken ||= entry.weight === weight;
    return weight;
  }

  /**
   * Says which weights no server has taken, if there are any.
   * @param {Iterable<string>} servers
   */
  complaint(servers) {
    const unused = this.#entries.filter((entry) => !entry.taken).map((entry) => withoutPassword(entry.spelling));
    if (unused.length === 0) return undefined;
    return `no server takes the weights given for ${unused.join(', ')}; the servers are ${[...servers].join(', ')}`;
  }
}

module.exports = { ServerWeights };
