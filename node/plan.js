// The class Plan. index.d.ts documents it.

'use strict';

const backend = require('./backend.js');
const bytes = require('./bytes.js');
const check = require('./checks.js');
const { instanceOf } = require('./cluster.js');
const { wrongType } = require('./errors.js');
const { stageKey } = require('./keys.js');
const { checkRow, gather, packItem, packOptions, packRows } = require('./plan-arguments.js');

/** @typedef {import('./index.js').Plan} Api */
/** @typedef {import('./index.js').Key} Key */
/** @typedef {import('./index.js').Roles & { item: Key, size: number | undefined, pin: string[] }} Row */

/** @type {(item: Key) => Key} */
function itemForCaller(item) {
  if (typeof item === 'bigint' && Number.isSafeInteger(Number(item))) return Number(item);
  return typeof item === 'object' ? Uint8Array.from(item) : item;
}

/** A plan in the back end. It never changes, so each row and name is fetched once, on first use. */
class Table {
  /** @type {Map<number, string>} */
  #names = new Map();

  /** @param {number} handle */
  constructor(handle) {
    this.handle = handle;
    this.owner = backend.own(handle);
    /** @type {(Row | undefined)[]} */
    this.rows = new Array(backend.size(handle)).fill(undefined);
  }

  /** @type {(position: number) => Row} */
  at(position) {
    return this.rows[position] ?? this.#fetch(position);
  }

  /** @type {(position: number) => Row} */
  #fetch(position) {
    const { item, size, lists } = backend.planRow(this.handle, position);
    const [serving, joining, leaving, stale, pin] = lists.map((list) => Array.from(list, (index) => this.#name(index)));
    const row = { item: itemForCaller(item), size, serving, joining, leaving, stale, pin };
    this.rows[position] = row;
    return row;
  }

  /** @type {(index: number) => string} */
  #name(index) {
    const name = this.#names.get(index) ?? backend.planNameAt(this.handle, index);
    this.#names.set(index, name);
    return name;
  }

  /** @type {(key: unknown) => Row} */
  route(key) {
    stageKey(this.handle, key);
    return this.at(backend.planRoute(this.handle));
  }

  /** @type {(item: unknown) => Row} */
  find(item) {
    stageKey(this.handle, item);
    return this.at(backend.planPosition(this.handle));
  }

  all() {
    return this.rows.map((_, position) => this.at(position));
  }
}

/** What is no key is no item either. */
const ABSENT = ['ERR_DXHASH_UNKNOWN_ITEM', 'ERR_DXHASH_INVALID_TYPE', 'ERR_DXHASH_INVALID_VALUE'];

/** @implements {Api} */
class Plan {
  /** @type {Table} */
  #table;

  /**
   * @param {unknown} cluster
   * @param {unknown} [options]
   */
  constructor(cluster, options = {}) {
    if (cluster instanceof Table) {
      this.#table = cluster;
      return;
    }
    const packed = packOptions(options, true);
    this.#table = new Table(backend.planNew(instanceOf('the cluster', cluster).handle, packed));
  }

  /** @type {(cluster: unknown, rows: unknown, options?: unknown) => Plan} */
  static adopt(cluster, rows, options = {}) {
    const packed = packOptions(options, true);
    const isByShard = Array.isArray(rows) && packed.shards !== undefined;
    const byItem = rows instanceof Plan || isByShard ? new Map(gather(Object(rows).entries())) : rows;
    const layout = packRows('the rows', byItem);
    return new Plan(new Table(backend.planAdopt(instanceOf('the cluster', cluster).handle, layout, packed)));
  }

  /** @type {(json: unknown) => Plan} */
  static fromJson(json) {
    const data = typeof json === 'string' ? bytes.encode(check.text('a plan file', json)) : json;
    if (!bytes.isBytes(data)) throw wrongType('a plan file', 'a string or a Uint8Array', json);
    return new Plan(new Table(backend.planFromJson(bytes.plainView(Uint8Array, data))));
  }

  /** @type {(target: unknown) => number} */
  static #handleOf(target) {
    if (!(target instanceof Plan)) throw wrongType('the target', 'a Plan', target);
    return target.#table.handle;
  }

  /** @type {Api['itemOf']} */
  itemOf(key) {
    return itemForCaller(this.#table.route(key).item);
  }

  /** @type {Api['lookup']} */
  lookup(key) {
    return this.#table.route(key).serving[0];
  }

  /** @type {Api['nodes']} */
  nodes(key) {
    return this.#table.route(key).serving.slice();
  }

  /** @type {Api['writers']} */
  writers(key) {
    const { serving, joining, leaving } = this.#table.route(key);
    return joining.length + leaving.length === 0 ? serving.slice() : [...serving, ...joining, ...leaving];
  }

  /** @type {Api['roles']} */
  roles(item) {
    const { serving, joining, leaving, stale } = this.#table.find(item);
    return { serving: [...serving], joining: [...joining], leaving: [...leaving], stale: [...stale] };
  }

  /** @type {(cluster: unknown, changes?: unknown) => Plan} */
  rebalance(cluster, changes = {}) {
    const packed = packOptions(changes, false);
    return new Plan(
      new Table(backend.planRebalance(this.#table.handle, instanceOf('the cluster', cluster).handle, packed)),
    );
  }

  /** @type {(item: unknown, cluster: unknown, ...rest: unknown[]) => Plan} */
  withItem(item, cluster, ...rest) {
    const packed = packItem(item);
    const { size = null, pin = null } = check.optional(rest, ['size', 'pin']);
    const checkedSize = size === null ? undefined : check.number('the size', size);
    const names = pin === null ? undefined : checkRow('the pin', pin);
    const nodes = instanceOf('the cluster', cluster);
    return new Plan(new Table(backend.planWithItem(this.#table.handle, packed, nodes.handle, checkedSize, names)));
  }

  /** @type {(item: unknown) => Plan} */
  withoutItem(item) {
    return new Plan(new Table(backend.planWithoutItem(this.#table.handle, packItem(item))));
  }

  /** @type {(plan: unknown) => Plan} */
  withItemsOf(plan) {
    if (!(plan instanceof Plan)) throw wrongType('the other plan', 'a Plan', plan);
    return new Plan(new Table(backend.planWithItemsOf(this.#table.handle, plan.#table.handle)));
  }

  /** @type {(given?: unknown) => Plan} */
  split(given) {
    const { factor = 2 } = check.optional([given], ['factor']);
    return new Plan(new Table(backend.planSplit(this.#table.handle, check.uint32('the factor', factor))));
  }

  /** @type {Api['moves']} */
  moves(target) {
    return Array.from(backend.planMoves(this.#table.handle, Plan.#handleOf(target)), (move) => [
      itemForCaller(move.item),
      [...move.added],
      [...move.dropped],
      move.leader ?? null,
    ]);
  }

  /** @type {(target: unknown, cluster: unknown, ...rest: unknown[]) => import('./index.js').Step | null} */
  step(target, cluster, ...rest) {
    const { perNode = 1 } = check.optional(rest, ['perNode']);
    const [most, nodes] = [check.uint32('perNode', perNode), instanceOf('the cluster', cluster)];
    const step = backend.planStep(this.#table.handle, Plan.#handleOf(target), nodes.handle, most);
    if (!step) return null;
    const table = new Table(step.plan);
    /** @type {(tasks: Uint32Array, fields: number[]) => never[]} */
    const unpack = (tasks, fields) =>
      Array.from({ length: tasks.length / 3 }, (_, i) => {
        const item = itemForCaller(table.at(tasks[3 * i]).item);
        return /** @type {never} */ ([item, ...fields.map((field) => nodes.nodeAt(tasks[3 * i + field]))]);
      });
    return { plan: new Plan(table), drops: unpack(step.drops, [2]), copies: unpack(step.copies, [1, 2]) };
  }

  get size() {
    return this.#table.rows.length;
  }

  /** @type {(item: unknown, otherwise?: unknown) => any} */
  get(item, otherwise) {
    try {
      return this.#table.find(item).serving.slice();
    } catch (error) {
      if (!ABSENT.includes(Object(error).code)) throw error;
      // Anything else is a surplus argument, such as the position that `map` gives its callback.
      return Array.isArray(otherwise) || otherwise === null ? otherwise : undefined;
    }
  }

  /** @type {Api['has']} */
  has(item) {
    return this.get(item) !== undefined;
  }

  /** @type {<T>(value: (row: Row) => T, rows?: Row[]) => Map<Key, T>} */
  #map(value, rows = this.#table.all()) {
    return new Map(rows.map((row) => [itemForCaller(row.item), value(row)]));
  }

  entries() {
    return this.#map((row) => [...row.serving]).entries();
  }

  keys() {
    return this.#map(() => null).keys();
  }

  values() {
    return new Map(this.entries()).values();
  }

  [Symbol.iterator]() {
    return this.entries();
  }

  get sizes() {
    return this.size === 0 || this.#table.at(0).size === undefined ? null : this.#map((row) => Number(row.size));
  }

  get pins() {
    const pinned = this.#table.all().filter((row) => row.pin.length > 0);
    return this.#map((row) => [...row.pin], pinned);
  }

  get #facts() {
    const none = { shards: null, replicas: null, spreadZones: null, tolerance: null, seed: null, hashTags: null };
    return { ...none, ...backend.planFacts(this.#table.handle) };
  }

  get shards() {
    return this.#facts.shards;
  }

  get replicas() {
    return this.#facts.replicas;
  }

  get spreadZones() {
    return this.#facts.spreadZones;
  }

  get tolerance() {
    return this.#facts.tolerance;
  }

  get seed() {
    return this.#facts.seed;
  }

  get hashTags() {
    return this.#facts.hashTags;
  }

  fingerprint() {
    return backend.planFingerprint(this.#table.handle);
  }

  /** @type {Api['equals']} */
  equals(other) {
    return other instanceof Plan && backend.equals(this.#table.handle, other.#table.handle);
  }

  toJson() {
    return backend.planToJson(this.#table.handle);
  }

  toJSON() {
    return JSON.parse(this.toJson());
  }

  /** @type {import('./instance.js').Inspector} */
  [Symbol.for('nodejs.util.inspect.custom')](_depth, _options, inspect) {
    return `Plan ${inspect({ size: this.size, ...this.#facts }, { breakLength: Infinity })}`;
  }
}

module.exports = { Plan };
