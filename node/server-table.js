// The names and weights that the memcached adapters are given, matched to servers however each is spelled.

'use strict';

const check = require('./checks.js');
const { Cluster } = require('./cluster.js');
const { failure } = require('./errors.js');

const PATH = /^(\/|unix:\/)/;
// Where a table has a server both in one of these spellings and in another, the other counts.
const YIELDING = /^(memcaches:\/\/|unix:\/[^/])/;

/**
 * A server as a message may show it. memjs takes "user:password@host:port".
 * @param {string} server
 */
const shown = (server) => server.replace(/^.*@|\?.*/gs, '') || 'a server';

/**
 * One spelling for all those that the clients take for a server. It is compared, and never hashed.
 * @param {string} server
 */
function canonical(server) {
  if (PATH.test(server)) return server.replace(/^unix:(\/\/)?/, '');
  const address = server.slice(server.lastIndexOf('@') + 1).replace(/^(memcache[ds]?|tcp):\/\//, '');
  const [, host, port = '11211'] = /^(.*?)(?::0*(\d+)\/?)?$/s.exec(address) ?? [];
  return `${host.replace(/^\[(.*)\]$/, '$1')}:${port}`;
}

/**
 * A text in the wrong place may be a server, with its password.
 * @param {unknown} value
 */
const masked = (value) => (typeof value === 'string' ? value && shown(value) : value);

/** @type {(what: string, table: unknown) => [string, unknown][]} */
function entriesOf(what, table) {
  if (!check.isRecord(table)) throw check.wrongType(what, 'an object', masked(table));
  return [...check.entries(what, table)];
}

/** @typedef {{ spelling: string, server: string, taken: boolean }} Entry */

/** @type {(spelling: string, spellings: string[]) => Entry} */
function entryFor(spelling, spellings) {
  const server = canonical(spelling);
  const yields =
    YIELDING.test(spelling) && spellings.some((other) => !YIELDING.test(other) && canonical(other) === server);
  // No address has such a spelling as its canonical one, so the entry stays unused.
  return { spelling, server: yields ? spelling : server, taken: false };
}

/** @type {(entry: Entry, address: string) => boolean} */
const spells = (entry, address) => entry.server === canonical(address) || entry.spelling === `unix://${address}`;

/** Bad entries fail in the constructor. A client adds its servers where nobody can catch an error. */
class ServerTable {
  /** @type {(Entry & { name: string })[]} */
  #names = [];
  /** @type {(Entry & { weight: number, isName: boolean })[]} */
  #weights;

  /**
   * @param {unknown} names
   * @param {unknown} weights
   */
  constructor(names, weights) {
    const named = new Map(entriesOf('the names', names));
    const servers = [...named.keys()];
    for (const [spelling, name] of named) this.#addName(entryFor(spelling, servers), name);
    const weighted = entriesOf('the weights', weights);
    const isName = (/** @type {string} */ text) => this.#names.some(({ name }) => name === text);
    const weightedServers = weighted.map(([spelling]) => spelling).filter((spelling) => !isName(spelling));
    this.#weights = weighted.map(([spelling, value]) => {
      const weight = check.number(`the weight of ${shown(spelling)}`, masked(value));
      new Cluster().add(spelling && shown(spelling), weight);
      return { ...entryFor(spelling, weightedServers), weight, isName: isName(spelling) };
    });
    for (const { spelling, server, name } of this.#names) {
      if (server !== canonical(spelling)) continue;
      const given = new Set(this.#weightsOf(spelling, name).map(({ weight }) => weight));
      if (given.size > 1) {
        const message = `the weights given for ${shown(spelling)} differ: ${[...given].join(', ')}`;
        throw failure('ERR_DXHASH_INVALID_VALUE', message);
      }
    }
  }

  /**
   * @param {Entry} entry
   * @param {unknown} name
   */
  #addName(entry, name) {
    const { spelling } = entry;
    const what = `the name of ${shown(spelling)}`;
    if (typeof name !== 'string') throw check.wrongType(what, 'a string', name);
    try {
      new Cluster().add(name);
    } catch {
      throw failure('ERR_DXHASH_INVALID_VALUE', `${what} must be 1 to 1,024 bytes of UTF-8`);
    }
    for (const other of this.#names) {
      if (other.name === name) throw nameClash(other.spelling, spelling);
      if (other.server === entry.server)
        throw failure('ERR_DXHASH_INVALID_VALUE', `two names are given for ${shown(spelling)}`);
    }
    this.#names.push({ ...entry, name });
  }

  /**
   * A name is never read as an address: another server may have that address by now.
   * @param {string} address
   * @param {string} name
   */
  #weightsOf(address, name) {
    return this.#weights.filter((entry) => entry.spelling === name || (!entry.isName && spells(entry, address)));
  }

  /**
   * A server's name, and its weight if it was given one. Their entries then count as used.
   * @param {string} address as the client spells it
   */
  take(address) {
    const named = this.#names.find((entry) => spells(entry, address));
    if (named) named.taken = true;
    const name = named?.name ?? address;
    const matches = this.#weightsOf(named?.spelling ?? address, name);
    const weight = (matches.find((entry) => entry.spelling === name) ?? matches.at(0))?.weight;
    for (const entry of matches) entry.taken ||= entry.weight === weight;
    return { name, weight };
  }

  /**
   * Says which entries no server has taken, if there are any.
   * @param {Iterable<string>} addresses
   */
  complaint(addresses) {
    const lists = Object.entries({ names: this.#names, weights: this.#weights }).flatMap(([kind, entries]) => {
      const unused = entries.filter((entry) => !entry.taken).map((entry) => shown(entry.spelling));
      return unused.length > 0 ? [`the ${kind} given for ${unused.join(', ')}`] : [];
    });
    if (lists.length === 0) return undefined;
    return `no server takes ${lists.join(', or ')}; the servers are ${Array.from(addresses, shown).join(', ')}`;
  }
}

/** @type {(first: string, second: string) => Error} */
const nameClash = (first, second) =>
  failure('ERR_DXHASH_DUPLICATE_NODE', `${shown(first)} and ${shown(second)} would have one name`);

/**
 * Parts an adapter's options into its table and the options of its cluster.
 * @param {unknown} options
 */
function readOptions(options) {
  const known = ['names', 'weights', 'seed', 'hashTags'];
  if (!check.isRecord(options)) throw check.wrongType('the options', 'an object', masked(options));
  const unknown = Object.keys(options).find((field) => !known.includes(field));
  if (unknown !== undefined)
    throw check.wrongType('a field of the options', `one of ${known.join(', ')}`, masked(unknown));
  const { names = {}, weights = {}, ...clusterOptions } = options;
  return { table: new ServerTable(names, weights), clusterOptions };
}

module.exports = { ServerTable, nameClash, readOptions };
