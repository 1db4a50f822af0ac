// The calls of a plan, and the reading and writing of their structs.

'use strict';

const bytes = require('../bytes.js');
const { PLAN, at, made } = require('./handles.js');
const { CLEAR, STRUCTS } = require('./layout.js');
const machine = require('./machine.js');
const structs = require('./structs.js');

const { OUT, c, found, heap, lend, lendCopy, memory, stage, succeed, textAt, wordAt, wordsAt } = machine;
const { writeWord } = structs;
const { DxHashItem, DxHashNames, DxHashPlanMove, DxHashPlanNodes, DxHashPlanOptions, DxHashRoles } = STRUCTS;
const { DxHashRow, DxHashSize, DxHashStep, DxHashTask, DxHashText } = STRUCTS;
const DATA = stage.data.byteOffset;

/** @typedef {import('../backend.js').PlanItem} PlanItem */

/** @type {(address: number, item: PlanItem) => number} */
function writeItem(address, item) {
  const isInteger = typeof item === 'bigint';
  writeWord(address + DxHashItem.data, isInteger ? 0 : lendCopy(item));
  writeWord(address + DxHashItem.length, isInteger ? 0 : item.length);
  heap().setBigUint64(address + DxHashItem.integer, isInteger ? item : 0n, true);
  writeWord(address + DxHashItem.negative, Number(isInteger && item < 0));
  return address;
}

/** @type {(value: number) => number} */
function lendDouble(value) {
  const address = lend(Float64Array.BYTES_PER_ELEMENT);
  heap().setFloat64(address, value, true);
  return address;
}

/** @type {(address: number) => bigint | string | Uint8Array} */
function itemAt(address) {
  const start = wordAt(address + DxHashItem.data);
  if (start === 0) {
    const integer = heap().getBigUint64(address + DxHashItem.integer, true);
    return wordAt(address + DxHashItem.negative) ? BigInt.asIntN(64, integer) : integer;
  }
  const data = new Uint8Array(memory.buffer, start, wordAt(address + DxHashItem.length));
  const text = bytes.decode(memory.buffer, start, data.length);
  // Decoding replaces the bytes that are not UTF-8.
  const again = bytes.encode(text);
  return again.length === data.length && again.every((byte, i) => byte === data[i]) ? text : data.slice();
}

/**
 * An array of structs, one for each item. `write` fills one in.
 * @type {(items: PlanItem[], size: number, write: (address: number, item: PlanItem, position: number) => void) => number}
 */
function arrayFor(items, size, write) {
  const array = lend(size * items.length);
  for (const [position, item] of items.entries()) write(array + size * position, item, position);
  return array;
}

/** @type {(sizes: { items: PlanItem[], sizes: Float64Array }) => number} */
const sizeArray = ({ items, sizes }) =>
  arrayFor(items, DxHashSize.bytes, (address, item, position) => {
    writeItem(address + DxHashSize.item, item);
    heap().setFloat64(address + DxHashSize.size, sizes[position], true);
  });

/** @type {(rows: import('../backend.js').PackedRows) => number} */
function rowArray({ items, names, numbers, lengths }) {
  const lists = structs.lists(names, numbers, lengths);
  return arrayFor(items, DxHashRow.bytes, (address, item, position) => {
    writeItem(address + DxHashRow.item, item);
    const nodes = address + DxHashRow.nodes;
    writeWord(nodes + DxHashNames.names, wordAt(lists + DxHashNames.bytes * position + DxHashNames.names));
    writeWord(nodes + DxHashNames.count, lengths[position]);
  });
}

/** @type {(given: import('../backend.js').PlanOptions) => number} */
function planOptions({ shards = 0, replicas = 0, spreadZones, items, sizes, clearsSizes, pins, tolerance }) {
  let clear = 0;
  if (spreadZones === false) clear |= CLEAR.spreadZones;
  if (clearsSizes) clear |= CLEAR.sizes;
  if (tolerance === 0) clear |= CLEAR.tolerance;
  // The arrays come first, since making them can grow the memory, which would detach `struct`.
  const itemsAt = items ? arrayFor(items, DxHashItem.bytes, writeItem) : 0;
  const sizesAt = sizes ? sizeArray(sizes) : 0;
  const pinsAt = pins ? rowArray(pins) : 0;
  return structs.options(DxHashPlanOptions, (struct) => {
    struct.setUint32(DxHashPlanOptions.shards, shards, true);
    struct.setUint32(DxHashPlanOptions.replicas, replicas, true);
    struct.setUint32(DxHashPlanOptions.spreadZones, Number(spreadZones === true), true);
    struct.setUint32(DxHashPlanOptions.clear, clear, true);
    struct.setUint32(DxHashPlanOptions.items, itemsAt, true);
    struct.setUint32(DxHashPlanOptions.itemCount, items?.length ?? 0, true);
    struct.setUint32(DxHashPlanOptions.sizes, sizesAt, true);
    struct.setUint32(DxHashPlanOptions.sizeCount, sizes?.items.length ?? 0, true);
    struct.setUint32(DxHashPlanOptions.pins, pinsAt, true);
    struct.setUint32(DxHashPlanOptions.pinCount, pins?.items.length ?? 0, true);
    struct.setFloat64(DxHashPlanOptions.tolerance, tolerance ?? 0, true);
  });
}

/** @type {(address: number) => string[]} */
function namesAt(address) {
  const names = wordAt(address + DxHashNames.names);
  return Array.from({ length: wordAt(address + DxHashNames.count) }, (_, i) => textAt(names + DxHashText.bytes * i));
}

/** @type {(address: number) => number[]} */
const indexesAt = (address) => [
  ...wordsAt(wordAt(address + DxHashPlanNodes.indexes), wordAt(address + DxHashPlanNodes.count)),
];

/**
 * Copies an array of DxHashTask. The addon gives its words in the same order.
 * @type {(address: number, count: number) => Uint32Array}
 */
const tasksAt = (address, count) => wordsAt(address, (count * DxHashTask.bytes) / 4).slice();

/** @type {Pick<typeof import('../backend.js'), keyof typeof import('../backend.js') & `plan${string}`>} */
module.exports = {
  planMostItems: () => c.dxhash_plan_most_items(),
  planNew: (cluster, options) => made(PLAN, c.dxhash_plan_new(at(cluster), planOptions(options), OUT)),
  planAdopt: (cluster, rows, options) =>
    made(PLAN, c.dxhash_plan_adopt(at(cluster), rowArray(rows), rows.items.length, planOptions(options), OUT)),
  planRebalance: (plan, cluster, options) =>
    made(PLAN, c.dxhash_plan_rebalance(at(plan), at(cluster), planOptions(options), OUT)),
  planWithItem(plan, item, cluster, size, pin) {
    const itemAddress = writeItem(lend(DxHashItem.bytes), item);
    const sizeAddress = size === undefined ? 0 : lendDouble(size);
    const pinAddress = pin === undefined ? 0 : structs.texts(pin);
    const pinCount = pin?.length ?? 0;
    return made(
      PLAN,
      c.dxhash_plan_with_item(at(plan), itemAddress, at(cluster), sizeAddress, pinAddress, pinCount, OUT),
    );
  },
  planWithoutItem: (plan, item) =>
    made(PLAN, c.dxhash_plan_without_item(at(plan), writeItem(lend(DxHashItem.bytes), item), OUT)),
  planWithItemsOf: (plan, other) => made(PLAN, c.dxhash_plan_with_items_of(at(plan), at(other), OUT)),
  planSplit: (plan, factor) => made(PLAN, c.dxhash_plan_split(at(plan), factor, OUT)),
  planFromJson: (json) => made(PLAN, c.dxhash_plan_from_json(lendCopy(json), json.length, OUT)),
  planToJson(plan) {
    succeed(c.dxhash_plan_to_json(at(plan), OUT));
    return structs.takeBuffer(bytes.decode);
  },
  planFingerprint(plan) {
    const fingerprint = BigInt.asUintN(64, BigInt(c.dxhash_plan_fingerprint(at(plan))));
    if (c.dxhash_plan_replicas(at(plan)) === 0) throw machine.lastFailure();
    return fingerprint;
  },
  planFacts(plan) {
    const replicas = c.dxhash_plan_replicas(at(plan)) >>> 0;
    if (replicas === 0) return null;
    return {
      shards: c.dxhash_plan_shards(at(plan)) || null,
      replicas,
      spreadZones: c.dxhash_plan_spread_zones(at(plan)) !== 0,
      tolerance: c.dxhash_plan_tolerance(at(plan)),
      seed: BigInt.asUintN(64, BigInt(c.dxhash_plan_seed(at(plan)))),
      hashTags: c.dxhash_plan_hash_tags(at(plan)) !== 0,
    };
  },
  planRoute: (plan) =>
    found(
      stage.lengths[0] < 0
        ? c.dxhash_plan_item_of_u64(at(plan), stage.integers.getBigInt64(0, true))
        : c.dxhash_plan_item_of(at(plan), DATA, stage.lengths[0]),
    ),
  planPosition(plan) {
    const item = stage.lengths[0] < 0 ? stage.integers.getBigUint64(0, true) : stage.data.subarray(0, stage.lengths[0]);
    const kept = typeof item === 'bigint' ? item : Uint8Array.from(item);
    succeed(c.dxhash_plan_roles(at(plan), writeItem(lend(DxHashItem.bytes), kept), OUT));
    return wordAt(OUT + DxHashRoles.position);
  },
  planRow(plan, position) {
    succeed(c.dxhash_plan_roles_at(at(plan), position, OUT));
    const size = heap().getFloat64(OUT + DxHashRoles.size, true);
    const { serving, joining, leaving, stale, pin } = DxHashRoles;
    return {
      item: itemAt(OUT + DxHashRoles.item),
      size: size < 0 ? undefined : size,
      lists: [serving, joining, leaving, stale, pin].map((field) => indexesAt(OUT + field)),
    };
  },
  planNameAt(plan, index) {
    // A struct is returned through a pointer that comes first.
    c.dxhash_plan_name_at(OUT, at(plan), index);
    return textAt(OUT);
  },
  planMoves(plan, target) {
    /** @type {import('../backend.js').PlanMove[]} */
    const moves = [];
    const onMove = machine.callback((item, move) => {
      const address = move >>> 0;
      moves.push({
        item: itemAt(item >>> 0),
        added: namesAt(address + DxHashPlanMove.added),
        dropped: namesAt(address + DxHashPlanMove.dropped),
        leader: structs.textIfAnyAt(address + DxHashPlanMove.leader) ?? undefined,
      });
    });
    succeed(c.dxhash_plan_moves(at(plan), at(target), onMove, 0));
    return moves;
  },
  planStep(plan, target, cluster, perNode) {
    succeed(c.dxhash_plan_step(at(plan), at(target), at(cluster), perNode, OUT));
    const next = wordAt(OUT + DxHashStep.plan);
    const drops = tasksAt(wordAt(OUT + DxHashStep.drops), wordAt(OUT + DxHashStep.dropCount));
    const copies = tasksAt(wordAt(OUT + DxHashStep.copies), wordAt(OUT + DxHashStep.copyCount));
    c.dxhash_step_free(OUT);
    return next === 0 ? null : { plan: next | PLAN, drops, copies };
  },
};
