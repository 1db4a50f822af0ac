// The structs and enums of dxhash.h, as wasm32 lays them out. test/layout.test.js holds them to the header.

'use strict';

/** Each struct's size in `bytes`, and the offset of each field. */
const STRUCTS = {
  DxHashText: { bytes: 8, data: 0, length: 4 },
  DxHashKey: { bytes: 8, data: 0, length: 4 },
  DxHashBuffer: { bytes: 8, data: 0, length: 4 },
  DxHashNames: { bytes: 8, names: 0, count: 4 },
  DxHashOptions: { bytes: 32, size: 0, seed: 8, sequence: 16, capacity: 20, layout: 24, allocator: 28 },
  DxHashIdWeight: { bytes: 16, id: 0, weight: 8 },
  DxHashClusterOptions: { bytes: 32, size: 0, seed: 8, placement: 16, hashTags: 20, partitions: 24 },
  DxHashBalancerOptions: { bytes: 32, size: 0, factor: 8, minLoad: 16, maxLoad: 24 },
  DxHashNodeSpec: { bytes: 32, name: 0, weight: 8, zone: 16, address: 24 },
  DxHashNode: { bytes: 40, name: 0, weight: 8, zone: 16, address: 24, down: 32 },
  DxHashShare: { bytes: 16, name: 0, fraction: 8 },
  DxHashItem: { bytes: 24, data: 0, length: 4, integer: 8, negative: 16 },
  DxHashSize: { bytes: 32, item: 0, size: 24 },
  DxHashRow: { bytes: 32, item: 0, nodes: 24 },
  DxHashPlanOptions: {
    bytes: 56,
    size: 0,
    shards: 4,
    replicas: 8,
    spreadZones: 12,
    clear: 16,
    items: 20,
    itemCount: 24,
    sizes: 28,
    sizeCount: 32,
    pins: 36,
    pinCount: 40,
    tolerance: 48,
  },
  DxHashPlanNodes: { bytes: 8, indexes: 0, count: 4 },
  DxHashRoles: {
    bytes: 80,
    item: 0,
    position: 24,
    serving: 28,
    joining: 36,
    leaving: 44,
    stale: 52,
    pin: 60,
    size: 72,
  },
  DxHashPlanMove: { bytes: 24, added: 0, dropped: 8, leader: 16 },
  DxHashTask: { bytes: 12, position: 0, source: 4, node: 8 },
  DxHashStep: { bytes: 20, plan: 0, drops: 4, dropCount: 8, copies: 12, copyCount: 16 },
};

/** The names of an option's values, by their numbers in C. */
const CHOICES = /** @type {const} */ ({
  sequence: ['nested', 'crc32c'],
  layout: ['bits', 'bytes'],
  allocator: ['lowest', 'queue', 'probe'],
  placement: ['names', 'slots'],
});

/** The bits of DxHashClear. */
const CLEAR = { spreadZones: 1, sizes: 2, pins: 4, tolerance: 8 };

/** @type {Record<number, import('../index.js').ErrorCode>} */
const CODES_BY_STATUS = {
  1: 'ERR_DXHASH_NO_NODES',
  2: 'ERR_DXHASH_UNKNOWN_NODE',
  3: 'ERR_DXHASH_DUPLICATE_NODE',
  4: 'ERR_DXHASH_INVALID_VALUE',
  5: 'ERR_DXHASH_INVALID_STATE',
  6: 'ERR_DXHASH_OUT_OF_MEMORY',
  7: 'ERR_DXHASH_NOT_ACQUIRED',
  11: 'ERR_DXHASH_OVERLOADED',
  12: 'ERR_DXHASH_UNKNOWN_ITEM',
};

module.exports = { CHOICES, CLEAR, CODES_BY_STATUS, STRUCTS };
