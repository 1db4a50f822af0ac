// The private calls that both back ends offer. An instance is its handle; a cluster's node is its index.
// Arrays and objects that they return may be of another realm, and are copied before a caller sees them.

import type { Allocator, Changes, Layout, Node, Placement, Sequence } from './index.js';

/**
 * `lengths` has those of each node's name, zone and address in `texts`, or -1 for one that is absent.
 * `omitted` has C's DXHASH_KEEP bits for each node: 1 for its weight, 2 for its zone and 4 for its address.
 */
export type PackedNodes = [texts: Uint8Array, lengths: Int32Array, weights: Float64Array, omitted: Uint8Array];
/** Lists of names. `numbers` has those of each list in turn, as positions in `names`, and `lengths` how many it has. */
export type PackedLists = [names: string[], numbers: Uint32Array, lengths: Uint32Array];
export type PlanItem = bigint | Uint8Array;
export interface PackedRows {
  items: PlanItem[];
  names: string[];
  numbers: Uint32Array;
  lengths: Uint32Array;
}
/** What is undefined was left out. */
export interface PlanOptions {
  shards: number | undefined;
  items: PlanItem[] | undefined;
  replicas: number | undefined;
  spreadZones: boolean | undefined;
  sizes: { items: PlanItem[]; sizes: Float64Array } | undefined;
  clearsSizes: boolean;
  pins: PackedRows | undefined;
  tolerance: number | undefined;
}
export interface PlanMove {
  item: PlanItem | string;
  added: string[];
  dropped: string[];
  leader: string | undefined;
}
export interface DxHashOptions {
  seed: bigint;
  sequence: string;
  capacity: number | undefined;
  layout: string;
  allocator: string;
}
export interface ClusterOptions {
  placement: string;
  seed: bigint;
  hashTags: boolean;
  partitions: number | undefined;
}
export interface Limits {
  factor: number;
  minLoad: bigint;
  maxLoad: bigint | undefined;
}

/** Its arrays may be replaced during any call, but keep their contents. */
export const stage: import('./stage.js').Stage;

export function kernel(): string;
export function version(): string;
/** The instance lives until what this returns is collected. */
export function own(handle: number): unknown;

// For a DxHash or a cluster. A call that needs a key takes it from the stage.
export function copy(handle: number): number;
export function size(handle: number): number;
export function fingerprint(handle: number): bigint;
export function equals(handle: number, other: number): boolean;
export function digest(handle: number, key: Uint8Array): bigint;
export function lookup(handle: number): number;
/** Answers `count` staged keys on the stage. */
export function lookupBlock(handle: number, count: number): void;
export function lookupWide(handle: number, keys: BigUint64Array, out: Uint32Array): void;
export function lookupNarrow(handle: number, keys: Uint32Array, out: Uint32Array): void;
/** Answers on the stage, and returns how many there are. */
export function replicas(handle: number, count: number, spreadZones: boolean): number;
export function replicasInto(handle: number, out: Uint32Array, spreadZones: boolean): number;

export function dxhashNew(nodes: number, options: DxHashOptions): number;
export function dxhashFromWeights(weights: Float64Array, options: DxHashOptions): number;
export function dxhashFromBytes(snapshot: Uint8Array): number;
export function dxhashToBytes(handle: number): Uint8Array;
export function dxhashSearchLength(handle: number): number;
export function dxhashAdd(handle: number, id: number | undefined, weight: number): number;
export function dxhashRemove(handle: number, id: number): void;
export function dxhashSetWeight(handle: number, id: number, weight: number): void;
export function dxhashWeight(handle: number, id: number): number;
/** Returns IDs and weights in turn. */
export function dxhashDiff(handle: number, after: number): ArrayLike<number>;
export function dxhashApply(handle: number, ids: Uint32Array, weights: Float64Array): void;
export function dxhashScale(handle: number): void;
/** Old and new IDs, in turn. */
export function dxhashShrink(handle: number, fully: boolean): ArrayLike<number>;
export function dxhashIds(handle: number, out: Uint32Array): void;
export function dxhashContains(handle: number, id: number): boolean;
export function dxhashFacts(handle: number): {
  options: { seed: bigint; sequence: Sequence; capacity: number; layout: Layout; allocator: Allocator };
  memoryBytes: number;
  expectedSearchLength: number;
};

export function clusterNew(...nodes: [...PackedNodes, options: ClusterOptions]): number;
export function clusterFromJson(json: Uint8Array): number;
export function clusterToJson(handle: number): string;
export function clusterNameAt(handle: number, index: number): string;
export function clusterIndexOf(handle: number, name: string): number;
export function clusterLookupBounded(handle: number, loads: Float64Array, limits: Limits, exclude: string[]): number;
export function clusterPartition(handle: number): number;
export function clusterPartitionOwners(handle: number): Uint32Array;
export function clusterPartitionReplicas(
  handle: number,
  partition: number,
  count: number,
  spread: boolean,
): Uint32Array;
/** The indexes of each item's nodes in turn. */
export function clusterAssign(
  handle: number,
  digests: BigUint64Array,
  replicas: number,
  spread: boolean,
  ...previous: PackedLists
): Uint32Array;
export function clusterAdd(handle: number, ...node: PackedNodes): void;
/** Returns the index that the node had. */
export function clusterRemove(handle: number, name: string): number;
export function clusterSetWeight(handle: number, name: string, weight: number): void;
export function clusterSetAddress(handle: number, ...node: PackedNodes): void;
export function clusterMark(handle: number, name: string, down: boolean): void;
export function clusterSync(handle: number, ...nodes: [...PackedNodes, keep: boolean]): Changes;
export function clusterCopyFrom(handle: number, other: number): void;
export function clusterNode(handle: number, name: string): Node;
export function clusterNames(handle: number): string[];
export function clusterShares(handle: number): [names: string[], shares: number[]];
export function clusterContains(handle: number, name: string): boolean;
export function clusterFacts(handle: number): ClusterOptions & { placement: Placement };

// A plan also has `size`, `equals` and `digest`. Its item is a position, and its node an index of its own.
export function planMostItems(): number;
export function planNew(cluster: number, options: PlanOptions): number;
export function planAdopt(cluster: number, rows: PackedRows, options: PlanOptions): number;
export function planRebalance(plan: number, cluster: number, options: PlanOptions): number;
export function planWithItem(
  plan: number,
  item: PlanItem,
  cluster: number,
  size: number | undefined,
  pin: string[] | undefined,
): number;
export function planWithoutItem(plan: number, item: PlanItem): number;
export function planWithItemsOf(plan: number, other: number): number;
export function planSplit(plan: number, factor: number): number;
export function planFromJson(json: Uint8Array): number;
export function planToJson(plan: number): string;
export function planFingerprint(plan: number): bigint;
/** Null for a file of version 1. */
export function planFacts(plan: number): {
  shards: number | null;
  replicas: number;
  spreadZones: boolean;
  tolerance: number;
  seed: bigint;
  hashTags: boolean;
} | null;
/** The item of the staged key. */
export function planRoute(plan: number): number;
/** The item that is staged. */
export function planPosition(plan: number): number;
/** `lists` has the four roles, and then the pin. */
export function planRow(
  plan: number,
  position: number,
): { item: PlanItem | string; size: number | undefined; lists: number[][] };
export function planNameAt(plan: number, index: number): string;
export function planMoves(plan: number, target: number): PlanMove[];
/** A task is three numbers, as in C's DxHashTask. */
export function planStep(
  plan: number,
  target: number,
  cluster: number,
  perNode: number,
): { plan: number; drops: Uint32Array; copies: Uint32Array } | null;

export function loadsNew(limits: Limits): number;
/** So many excluded names follow the key on the stage. */
export function acquire(loads: number, cluster: number, excluded: number): number;
/** For more names than the stage holds. */
export function acquireExcluding(loads: number, cluster: number, exclude: string[]): number;
/** The name is on the stage. */
export function release(loads: number): void;
export function load(loads: number, name: string): number;
