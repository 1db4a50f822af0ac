// The private functions of bindings/node. An instance is its number; a cluster's node is its index.

import type { Allocator, Changes, Layout, Node, Placement, Sequence } from './index.js';

export type PackedNodes = [texts: Uint8Array, lengths: Uint32Array, weights: Float64Array];
export interface DxHashOptions {
  seed: bigint;
  sequence: string;
  capacity: number | undefined;
  layout: string;
  allocator: string;
}

export function kernel(): string;
export function version(): string;
/** The instance lives until what this returns is collected. */
export function own(instance: number): unknown;

export function connect(): { stage: ArrayBuffer; lookupStaged: () => void };
export function digestBytes(instance: number, key: Uint8Array): bigint;
export function digestStaged(instance: number, stage: Uint8Array, out: BigUint64Array): void;
export function lookupWide(instance: number, keys: BigUint64Array, out: Uint32Array): void;
export function lookupNarrow(instance: number, keys: Uint32Array, out: Uint32Array): void;

export function dxhashNew(nodes: number, options: DxHashOptions): number;
export function dxhashFromWeights(weights: Float64Array, options: DxHashOptions): number;
export function dxhashFromBytes(snapshot: Uint8Array): number;
export function dxhashCopy(instance: number): number;
export function dxhashToBytes(instance: number): Uint8Array;
export function dxhashReplicas(instance: number, stage: Uint8Array, count: number): number[];
export function dxhashSearchLength(instance: number, stage: Uint8Array): number;
export function dxhashAdd(instance: number, id: number | undefined, weight: number): number;
export function dxhashRemove(instance: number, id: number): void;
export function dxhashSetWeight(instance: number, id: number, weight: number): void;
export function dxhashWeight(instance: number, id: number): number;
export function dxhashScale(instance: number): void;
export function dxhashShrink(instance: number, fully: boolean): Uint32Array;
export function dxhashIds(instance: number, out: Uint32Array): void;
export function dxhashContains(instance: number, id: number): boolean;
export function dxhashLen(instance: number): number;
export function dxhashFacts(instance: number): {
  options: { seed: bigint; sequence: Sequence; capacity: number; layout: Layout; allocator: Allocator };
  memoryBytes: number;
  expectedSearchLength: number;
};
export function dxhashFingerprint(instance: number): bigint;
export function dxhashEquals(instance: number, other: number): boolean;

export function clusterNew(...nodes: [...PackedNodes, { placement: string; seed: bigint; hashTags: boolean }]): number;
export function clusterFromJson(json: Uint8Array): number;
export function clusterCopy(instance: number): number;
export function clusterToJson(instance: number): string;
export function clusterNameAt(instance: number, index: number): string;
export function clusterReplicas(instance: number, stage: Uint8Array, count: number, spreadZones: boolean): number[];
export function clusterMoves(instance: number, other: number, here: BigUint64Array, there: BigUint64Array): number[];
export function clusterAdd(instance: number, ...node: PackedNodes): void;
export function clusterRemove(instance: number, name: string): number;
export function clusterSetWeight(instance: number, name: string, weight: number): void;
export function clusterSetAddress(instance: number, ...node: PackedNodes): void;
export function clusterMark(instance: number, name: string, down: boolean): void;
export function clusterSync(instance: number, ...nodes: PackedNodes): Changes;
export function clusterNode(instance: number, name: string): Node;
export function clusterNodes(instance: number): number[];
export function clusterShares(instance: number): Float64Array;
export function clusterContains(instance: number, name: string): boolean;
export function clusterLen(instance: number): number;
export function clusterFacts(instance: number): { placement: Placement; seed: bigint; hashTags: boolean };
export function clusterFingerprint(instance: number): bigint;
export function clusterEquals(instance: number, other: number): boolean;

export function balancerNew(factor: number | undefined): number;
export function balancerAcquire(instance: number, cluster: number, stage: Uint8Array): number;
export function balancerRelease(instance: number, name: string): void;
export function balancerLoad(instance: number, name: string): number;
export function balancerFactor(instance: number): number;
