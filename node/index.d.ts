/** A safe integer, a bigint from -2^63 to 2^64 - 1, text (as UTF-8) or bytes. `42` and `'42'` differ. */
export type Key = number | bigint | string | Uint8Array;
/** A batch. The three typed arrays are the fastest; a lone string or Uint8Array is a key, never a batch. */
export type Keys = (Iterable<Key> & object) | BigUint64Array | BigInt64Array | Uint32Array;

export type Sequence = 'nested' | 'crc32c';
export type Layout = 'bits' | 'bytes';
export type Allocator = 'lowest' | 'queue' | 'probe';
export type Placement = 'names' | 'slots';

/** The `code` of every error. A call that throws has changed nothing. */
export type ErrorCode =
  | 'ERR_DXHASH_INVALID_TYPE'
  | 'ERR_DXHASH_INVALID_VALUE'
  | 'ERR_DXHASH_INVALID_STATE'
  | 'ERR_DXHASH_NO_NODES'
  | 'ERR_DXHASH_UNKNOWN_NODE'
  | 'ERR_DXHASH_UNKNOWN_ITEM'
  | 'ERR_DXHASH_DUPLICATE_NODE'
  | 'ERR_DXHASH_NOT_ACQUIRED'
  | 'ERR_DXHASH_OVERLOADED'
  | 'ERR_DXHASH_OUT_OF_MEMORY'
  | 'ERR_DXHASH_NO_ADDON'
  | 'ERR_DXHASH_INTERNAL';

export const version: string;

/** The kernel that runs lookups: `avx512`, `avx2`, `sse4.2`, `neon` or `portable` in an addon, or else `wasm`. */
export function kernel(): string;

/** The options of `Cluster.assign`. */
export interface PlanOptions {
  spreadZones?: boolean;
  /** An earlier plan. The new one then makes the fewest new copies that evenness allows. */
  previous?: ReadonlyMap<Key, readonly string[]> | null;
}

export interface Options {
  /** Selects one of 2^64 mappings. The default is 0, which `crc32c` needs. */
  seed?: number | bigint;
  /** With `nested`, the default, scaling moves no key. `crc32c` is the paper's. */
  sequence?: Sequence;
  /** A power of two up to 2^30; by default the smallest that holds the nodes. */
  capacity?: number | null;
  /** How the array is stored. It never changes an answer. The default is `bits`. */
  layout?: Layout;
  /** Which ID a new node gets. The default is `lowest`. */
  allocator?: Allocator;
}

/** Routes keys to nodes that are integer IDs. */
export class DxHash {
  /** Starts with the IDs below `nodes`. */
  constructor(nodes?: number, options?: Options);
  /** A weight's position is its ID, and weight 0 is inactive. */
  static fromWeights(weights: Iterable<number>, options?: Options): DxHash;
  /** Loads a snapshot made by `toBytes`, in any language. */
  static fromBytes(data: Uint8Array): DxHash;

  /** The key's node. Throws if none is active. */
  lookup(key: Key): number;
  /** The node of each key. */
  lookupMany(keys: Keys): Uint32Array;
  /** The first `n` nodes of the key's ranking, or all active nodes if there are fewer. */
  replicas(key: Key, n: number): number[];
  /**
   * All active nodes in the key's order, found as they are asked for. It goes on over the nodes of this moment,
   * whatever changes meanwhile.
   */
  ranking(key: Key): Generator<number, undefined>;
  /** How many probes of the key's sequence it takes to find its node or reach the race. */
  searchLength(key: Key): number;

  /** Adds a node with a weight from 1e-9 to 1, and returns its ID. It scales if it must. */
  add(id?: number | null, weight?: number | { weight?: number }): number;
  add(options: { id?: number | null; weight?: number }): number;
  /** Removes a node. Only its keys move. */
  remove(id: number): void;
  /** Changes an active node's weight; 0 removes it. */
  setWeight(id: number, weight: number): void;
  /** An active node's weight, as the shortest decimal that routes the same. */
  weight(id: number): number;
  /**
   * The changes that make this array route as `after` does: each ID whose weight differs, ascending, with its weight
   * there. That is 0 for an ID that is no longer active. The two arrays must have the same seed and sequence, and with
   * `crc32c` the same capacity.
   */
  diff(after: DxHash): [id: number, weight: number][];
  /**
   * Gives each ID its weight, whether or not it was active: so it adds, removes and reweights, in order. It takes pairs
   * or a `Map`, with each ID once. Weight 0 is inactive. It makes all of the changes or none.
   */
  apply(changes: Iterable<readonly [id: number, weight: number]>): void;
  /** Doubles the capacity. No key moves with `nested`; half do with `crc32c`. */
  scale(): void;
  /** Halves the capacity. Nodes of the upper half get new IDs. */
  shrink(): [oldId: number, newId: number][];
  /** Like `shrink`, but straight to the smallest capacity that holds the nodes. */
  compact(): [oldId: number, newId: number][];

  /** The number of active nodes. */
  get size(): number;
  /** Whether the ID is active. */
  has(id: number): boolean;
  /** The active IDs, ascending, as they are now. */
  [Symbol.iterator](): IterableIterator<number>;
  /** The number of slots, a power of two. */
  get capacity(): number;
  get seed(): bigint;
  get sequence(): Sequence;
  get layout(): Layout;
  get allocator(): Allocator;
  /** The native memory that this instance holds. */
  get memoryBytes(): number;
  /** The paper's mean search length: the slots probed over their total weight. */
  get expectedSearchLength(): number;

  /** A hash of all that decides routing: equal fingerprints route alike. */
  fingerprint(): bigint;
  /** Whether the whole states are equal. */
  equals(other: unknown): boolean;
  /** An independent copy. */
  copy(): DxHash;
  /** The whole state as a snapshot, which every language and every later release can load. */
  toBytes(): Uint8Array;
}

export interface NodeFields {
  /** 0 (drained), or from 1e-9 to 1e15. The default is 1. */
  weight?: number;
  /** The failure domain over which replicas can be spread. */
  zone?: string | null;
  /** Where to reach the node. It is carried, never hashed. */
  address?: string | null;
}

export interface NodeRecord extends NodeFields {
  name: string;
}

/** Names and records, or each name with its weight or its fields. */
export type Nodes =
  | (Iterable<string | NodeRecord> & object)
  | ReadonlyMap<string, number | NodeFields>
  | Readonly<Record<string, number | NodeFields>>;

/** Nodes typed by an interface, which TypeScript does not take for a Record. */
type NodesByName<Given> = { readonly [Name in keyof Given]: number | NodeFields } & {
  [Symbol.iterator]?: never;
} & object;

/** Finite numbers of at least 0, by name. The last form is for an interface. */
type Loads<Given> =
  | ReadonlyMap<string, number>
  | Readonly<Record<string, number>>
  | ({ readonly [Name in keyof Given]: number } & { [Symbol.iterator]?: never } & object);

/** A node of a cluster, as it was when asked for. */
export interface Node extends Required<NodeFields> {
  name: string;
  down: boolean;
}

/** What `sync` did, as sorted names. `changed` is for weights, zones and addresses. */
export interface Changes {
  added: string[];
  removed: string[];
  changed: string[];
}

export interface ClusterOptions {
  /**
   * With `names`, the default, answers depend on the names and weights alone. With `slots`, lookups
   * take constant time, and routers must share the JSON state.
   */
  placement?: Placement;
  /** Selects one of 2^64 mappings. The default is 0. */
  seed?: number | bigint;
  /** Whether only the part of a key in braces is hashed, as in Redis Cluster. */
  hashTags?: boolean;
  /**
   * From 1 to 2^20. Keys then fall into this many partitions, and a table of their owners answers in constant time.
   * Another number moves nearly every key.
   */
  partitions?: number | null;
}

/** Routes keys to named nodes. `Given` only serves to check the constructor's nodes: write the type as `Cluster`. */
export class Cluster<Given = never> {
  /** The options never come first: for a cluster with no nodes yet, write `new Cluster([], options)`. */
  constructor(nodes?: Nodes | NodesByName<Given>, options?: ClusterOptions);
  /** Loads JSON state: a string, or the bytes of a file in UTF-8 or UTF-16. */
  static fromJson(json: string | Uint8Array): Cluster;

  /** The name of the key's node. Throws if none is active. */
  lookup(key: Key): string;
  /** The name of each key's node. */
  lookupMany(keys: Keys): string[];
  /**
   * The node that a Balancer would pick if its nodes had these loads, such as the queue depths that servers report.
   * It counts nothing. A missing name has the load 0, so exclude a server that has stopped reporting. An unknown name
   * is ignored, but it throws if all are unknown.
   */
  lookupBounded<Given = never>(key: Key, loads: Loads<Given>, options?: BalancerOptions & AcquireOptions): string;
  lookupBounded<Given = never>(
    key: Key,
    loads: Loads<Given>,
    factor: number | undefined,
    options?: Omit<BalancerOptions, 'factor'> & AcquireOptions,
  ): string;
  /**
   * The first `n` nodes of the key's ranking, or all active nodes if there are fewer. With `spreadZones`
   * it goes through the ranking in passes, and each takes the best remaining node of every zone.
   */
  replicas(key: Key, n: number, spreadZones?: boolean | { spreadZones?: boolean }): string[];
  /**
   * All active nodes in the key's order, found as they are asked for. It goes on over the nodes of this moment,
   * whatever changes meanwhile.
   */
  ranking(key: Key): Generator<string, undefined>;
  /** The keys that `other` routes to another name. */
  moves<K extends Key>(other: Cluster, keys: Iterable<K> & object): [key: K, from: string, to: string][];

  /** The key's partition. This and the next two throw in a cluster without partitions. */
  partition(key: Key): number;
  /** The name of each partition's node. */
  partitionOwners(): string[];
  /** What `replicas` gives for each key of this partition. */
  partitionReplicas(partition: number, n: number, spreadZones?: boolean | { spreadZones?: boolean }): string[];

  /**
   * The nodes that a `Plan` would choose, as bare lists: for each item, `replicas` names (1 by default) with the leader
   * first. Unlike a plan, it takes a node that is down for gone.
   */
  assign<K extends Key>(items: Iterable<K> & object, replicas?: number, options?: PlanOptions): Map<K, string[]>;
  assign<K extends Key>(items: Iterable<K> & object, options: PlanOptions & { replicas?: number }): Map<K, string[]>;

  /** Adds a node. Keys move only to it. */
  add(name: string, fields?: NodeFields): void;
  add(name: string, weight?: number, zone?: string | null, address?: string | null): void;
  /** Removes a node. Only its keys move. */
  remove(name: string): void;
  /** Changes a node's weight; 0 drains it. Keys move only to or from that node. */
  setWeight(name: string, weight: number): void;
  /** Changes a node's address, or clears it for null. No key moves. */
  setAddress(name: string, address: string | null): void;
  /** Takes a node out of every ranking until it is marked up. It keeps its slots. */
  markDown(name: string): void;
  /** Brings a node back, with the keys that it had. */
  markUp(name: string): void;
  /**
   * Makes the membership equal to `nodes` in one step. Down stays down. An omitted field takes its default, or with
   * `keep` stays as it is; `null` clears a zone or an address either way.
   */
  sync<Given = never>(nodes: Nodes | NodesByName<Given>, options: { keep?: boolean } | undefined): Changes;
  sync<Given = never>(nodes: Nodes | NodesByName<Given>): Changes;
  /** Becomes equal to `other` in one step, options included. A Balancer follows, and keeps its loads. */
  copyFrom(other: Cluster): void;

  /** Describes the node of this name. */
  node(name: string): Node;
  /** The fraction of keys that each active node can expect. */
  shares(): Record<string, number>;
  /** The number of nodes, down and drained ones too. */
  get size(): number;
  /** Whether a node has this name. */
  has(name: string): boolean;
  /** All names, sorted by their UTF-8 bytes, as they are now. */
  [Symbol.iterator](): IterableIterator<string>;
  get placement(): Placement;
  get seed(): bigint;
  get hashTags(): boolean;
  get partitions(): number | null;

  /** A hash of all that decides routing: equal fingerprints route alike. */
  fingerprint(): bigint;
  /** Whether the whole states are equal. */
  equals(other: unknown): boolean;
  /** An independent copy. */
  copy(): Cluster;
  /** The whole state as JSON, which every language and every later release can load. */
  toJson(): string;
  /** Makes `JSON.stringify(cluster)` give state that loads, in place of `{}`. */
  toJSON(): unknown;
}

/** A value for each of some items. An object's keys are text, so integer items need a Map. */
type ByItem<Value> = ReadonlyMap<Key, Value> | Readonly<Record<string, Value>>;

/** What `rebalance` may change. What is left out stays as it is. */
export interface PlanChanges {
  /** Up to 65,536 keys. A key is then one of them, or has the hash tag of one. A Map gives its keys, and needs `sizes`. */
  items?: (Iterable<Key> & object) | ReadonlyMap<Key, unknown>;
  /** The default is 1, or the longest of the rows that are adopted. */
  replicas?: number;
  spreadZones?: boolean;
  /** One for every item, finite and at least 0. The plan then evens out their sums. Null clears them. */
  sizes?: ByItem<number> | null;
  /** Whole rows that are fixed. Pins need sizes, which may all be 1. Null clears them. */
  pins?: ByItem<readonly string[]> | null;
  /** With sizes, by what fraction two loads may differ before a copy moves. The default is 0.1. */
  tolerance?: number;
}

/** A new plan needs either `shards` or `items`. */
export interface PlanRules extends PlanChanges {
  /** Up to 65,536. The items are then the integers below it, and a key goes to its partition. */
  shards?: number;
}

/** Serving nodes are read. All but the stale ones are written, and those are to be emptied. */
export interface Roles {
  serving: string[];
  joining: string[];
  leaving: string[];
  stale: string[];
}

/** Do the drops, then the copies, and then store and publish the plan. All of it can be done twice. */
export interface Step {
  drops: [item: Key, node: string][];
  copies: [item: Key, source: string, node: string][];
  plan: Plan;
}

/**
 * The nodes of each shard or item of a store: an immutable map from items to their serving nodes, with the leader
 * first. It gives an item back as a number if that is safe, and as a string if it is UTF-8.
 */
export class Plan {
  /** Places the items on the nodes whose weights are above 0. A node that is down counts as up. */
  constructor(cluster: Cluster, rules: PlanRules);
  /**
   * A running layout, exactly as it is; with `shards` the rows may be an array. Give `shards` only if keys were routed
   * by `partition`. If a DxHash chose their shards, give those as `items`, and go on passing the shard as the key.
   */
  static adopt(
    cluster: Cluster,
    rows: Plan | ByItem<readonly string[]> | readonly (readonly string[])[],
    rules: PlanRules,
  ): Plan;
  /** Loads a plan file. One of version 1 has no rules, and routes no key: adopt it. */
  static fromJson(json: string | Uint8Array): Plan;

  /** The key's shard, or its item. This and the next three throw if it has none. */
  itemOf(key: Key): Key;
  /** The leader of the key's item. */
  lookup(key: Key): string;
  /** The nodes to read the key from, with the leader first. */
  nodes(key: Key): string[];
  /** The nodes to write the key to: its `nodes`, and then those that are joining or leaving. */
  writers(key: Key): string[];
  /** The nodes of an item, by role. With shards, the item is a shard's number, and not a key. */
  roles(item: Key): Roles;

  /** The plan for the cluster as it is now, with as few new copies as evenness allows. */
  rebalance(cluster: Cluster, changes?: PlanChanges): Plan;
  /**
   * This plan with one more item, at once, also during a change. No other item moves. The item gets the emptiest nodes
   * that are up, or the row `pin`. `size` is needed in a plan with sizes, and refused in one without.
   */
  withItem(item: Key, cluster: Cluster, options?: { size?: number | null; pin?: readonly string[] | null }): Plan;
  withItem(item: Key, cluster: Cluster, size: number | null, pin?: readonly string[] | null): Plan;
  /** This plan without one of its items. Emptying the item's nodes is the caller's job. */
  withoutItem(item: Key): Plan;
  /**
   * This plan with just the items of `plan`. One that it lacks comes with its row, size and pin. It catches up a target,
   * or a step's plan, with the items that have come and gone since it was made.
   */
  withItemsOf(plan: Plan): Plan;
  /** A plan with `factor` times the shards (2 by default), in which every key has the same nodes. */
  split(factor?: number | { factor?: number }): Plan;
  /** Each item that differs. `leader` is null unless it changes. */
  moves(target: Plan): [item: Key, added: string[], dropped: string[], leader: string | null][];
  /**
   * The next step toward `target`, or null if this plan equals it. No node is in more than `perNode` copies (1 by
   * default). A node that is down is waited for, and one that the cluster lacks is taken for dead.
   */
  step(target: Plan, cluster: Cluster, perNode?: number | { perNode?: number }): Step | null;

  get size(): number;
  /** An item's serving nodes, or `otherwise` if the plan lacks it. */
  get<Otherwise extends readonly string[] | null>(item: Key, otherwise: Otherwise): string[] | Otherwise;
  get(item: Key): string[] | undefined;
  has(item: Key): boolean;
  keys(): IterableIterator<Key>;
  values(): IterableIterator<string[]>;
  entries(): IterableIterator<[Key, string[]]>;
  [Symbol.iterator](): IterableIterator<[Key, string[]]>;

  /** Null for a plan of items. */
  get shards(): number | null;
  /** This and the next four are null only for a file of version 1. */
  get replicas(): number | null;
  get spreadZones(): boolean | null;
  get tolerance(): number | null;
  get seed(): bigint | null;
  get hashTags(): boolean | null;
  get sizes(): Map<Key, number> | null;
  get pins(): Map<Key, string[]>;

  /** A hash of what `nodes` and `writers` answer, and of nothing else. */
  fingerprint(): bigint;
  /** Whether the two have the same file. */
  equals(other: unknown): boolean;
  /** The plan file, which every language and every later release can load. */
  toJson(): string;
  /** Makes `JSON.stringify(plan)` give a file that loads. */
  toJSON(): unknown;
}

export interface BalancerOptions {
  /** Bounds a node's load as a multiple of its share. It is finite and at least 1; the default is 1.25. */
  factor?: number;
  /** No bound is lower than this, so that keys stay on their nodes while there is little load. The default is 0. */
  minLoad?: number;
  /** No node ever holds more. It is at least 1 and at least `minLoad`; by default there is no such limit. */
  maxLoad?: number | null;
}

export interface AcquireOptions {
  /** Names already tried. Unknown ones are ignored. */
  exclude?: Iterable<string> & object;
}

// For projects whose `lib` is older than `using`.
declare global {
  interface SymbolConstructor {
    readonly dispose: unique symbol;
  }
}

/** One acquire. Only the first `release` or disposal counts, and both work as callbacks. */
export interface Lease {
  readonly name: string;
  readonly release: () => void;
  readonly [Symbol.dispose]: () => void;
}

/** Consistent hashing with bounded loads. It follows changes to its cluster and keeps the loads. */
export class Balancer {
  constructor(cluster: Cluster, factor: number | undefined, options: Omit<BalancerOptions, 'factor'>);
  constructor(cluster: Cluster, factor?: number | BalancerOptions);
  /**
   * Picks the first node of the key's ranking that is not excluded and is below its bound, which is `factor` times its
   * share of the load of all active nodes. Failing that, the shares are taken among the nodes that are neither excluded
   * nor at `maxLoad`. Failing that, any of those will do. It adds one to the node's load, or throws if there is none.
   * The names to exclude may stand in place of the options.
   */
  acquire(key: Key, options: AcquireOptions | AcquireOptions['exclude']): string;
  acquire(key: Key): string;
  /** Acquires a node until the lease is released or disposed of. */
  lease(key: Key, options?: AcquireOptions | AcquireOptions['exclude']): Lease;
  /** Takes one from a node's load, also after the node has left. */
  release(name: string): void;
  /** How many acquires of this node are not yet released. */
  load(name: string): number;
  get factor(): number;
  get minLoad(): number;
  get maxLoad(): number | null;
}
