// The calls of a plan, and their structs as wasm32 lays them out.

'use strict';

const bytes = require('../bytes.js');
const { PLAN, at, made } = require('./handles.js');
const machine = require('./machine.js');
const structs = require('./structs.js');

const { OUT, c, found, heap, lend, lendCopy, memory, stage, succeed, textAt, wordAt, wordsAt } = machine;
const { TEXT_BYTES, writeText } = structs;
const DATA = stage.data.byteOffset;

/** @typedef {import('../backend.js').PlanItem} PlanItem */

const ITEM_BYTES = 24;
/** Of a DxHashSize or a DxHashRow. */
const ENTRY_BYTES = 32;
const OPTIONS_BYTES = 56;
/** Where a DxHashRoles has its fields. */
const ROLES = { position: 24, lists: 28, size: 72 };

/** @type {(address: number, item: PlanItem) => number} */
function writeItem(address, item) {
  const isInteger = typeof item === 'bigint';
  writeText(address, isInteger ? 0 : lendCopy(item), isInteger ? 0 : item.length);
  heap().setBigUint64(address + 8, isInteger ? item : 0n, true);
  heap().setUint32(address + 16, Number(isInteger && item < 0), true);
  return address;
}

/** @type {(address: number) => bigint | string | Uint8Array} */
function itemAt(address) {
  if (wordAt(address) === 0)
    return wordAt(address + 16) ? heap().getBigInt64(address + 8, true) : heap().getBigUint64(address + 8, true);
  const [text, data] = [textAt(address), new Uint8Array(memory.buffer, wordAt(address), wordAt(address + 4))];
  // Decoding replaces the bytes that are not UTF-8.
  const again = bytes.encode(text);
  return again.length === data.length && again.every((byte, i) => byte === data[i]) ? text : data.slice();
}

/**
 * An array of structs that start with an item. `writeRest` fills in what follows it.
 * @type {(items: PlanItem[], size: number, writeRest?: (address: number, position: number) => void) => number}
 */
function itemArray(items, size, writeRest) {
  const array = lend(size * items.length);
  items.forEach((item, i) => {
    writeItem(array + size * i, item);
    writeRest?.(array + size * i + ITEM_BYTES, i);
  });
  return array;
}

/** @type {(rows: import('../backend.js').PackedRows) => number} */
function rowArray({ items, names, numbers, lengths }) {
  const lists = structs.lists(names, numbers, lengths);
  return itemArray(items, ENTRY_BYTES, (address, i) => writeText(address, wordAt(lists + TEXT_BYTES * i), lengths[i]));
}

/** @type {(given: import('../backend.js').PlanOptions) => number} */
function planOptions({ shards = 0, replicas = 0, spreadZones, items, sizes, clearsSizes, pins, tolerance }) {
  const clear = Number(spreadZones === false) | (Number(clearsSizes) << 1) | (Number(tolerance === 0) << 3);
  /** @type {(address: number, position: number) => void} */
  const writeSize = (address, i) => heap().setFloat64(address, Number(sizes?.sizes[i]), true);
  const fields = [
    ...[OPTIONS_BYTES, shards, replicas, Number(spreadZones === true), clear],
    ...(items ? [itemArray(items, ITEM_BYTES), items.length] : [0, 0]),
    ...(sizes ? [itemArray(sizes.items, ENTRY_BYTES, writeSize), sizes.items.length] : [0, 0]),
    ...(pins ? [rowArray(pins), pins.items.length] : [0, 0]),
  ];
  const address = lend(OPTIONS_BYTES);
  wordsAt(address, fields.length).set(fields);
  heap().setFloat64(address + OPTIONS_BYTES - 8, tolerance ?? 0, true);
  return address;
}

/** @type {(address: number) => string[]} */
const namesAt = (address) =>
  Array.from({ length: wordAt(address + 4) }, (_, i) => textAt(wordAt(address) + TEXT_BYTES * i));

/** @type {Pick<typeof import('../backend.js'), keyof typeof import('../backend.js') & `plan${string}`>} */
module.exports = {
  planMostItems: () => c.dxhash_plan_most_items(),
  planNew: (cluster, options) => made(PLAN, c.dxhash_plan_new(at(cluster), planOptions(options), OUT)),
  planAdopt: (cluster, rows, options) =>
    made(PLAN, c.dxhash_plan_adopt(at(cluster), rowArray(rows), rows.items.length, planOptions(options), OUT)),
  planRebalance: (plan, cluster, options) =>
    made(PLAN, c.dxhash_plan_rebalance(at(plan), at(cluster), planOptions(options), OUT)),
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
    succeed(c.dxhash_plan_roles(at(plan), writeItem(lend(ITEM_BYTES), kept), OUT));
    return wordAt(OUT + ROLES.position);
  },
  planRow(plan, position) {
    succeed(c.dxhash_plan_roles_at(at(plan), position, OUT));
    const size = heap().getFloat64(OUT + ROLES.size, true);
    const lists = Array.from({ length: 5 }, (_, i) => OUT + ROLES.lists + 8 * i);
    return {
      item: itemAt(OUT),
      size: size < 0 ? undefined : size,
      lists: lists.map((list) => [...wordsAt(wordAt(list), wordAt(list + 4))]),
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
      const [added, dropped, leader] = [0, 8, 16].map((field) => (move >>> 0) + field);
      const names = { added: namesAt(added), dropped: namesAt(dropped) };
      moves.push({ item: itemAt(item >>> 0), ...names, leader: wordAt(leader) ? textAt(leader) : undefined });
    });
    succeed(c.dxhash_plan_moves(at(plan), at(target), onMove, 0));
    return moves;
  },
  planStep(plan, target, cluster, perNode) {
    succeed(c.dxhash_plan_step(at(plan), at(target), at(cluster), perNode, OUT));
    const [drops, copies] = [OUT + 4, OUT + 12].map((list) => wordsAt(wordAt(list), 3 * wordAt(list + 4)).slice());
    c.dxhash_step_free(OUT);
    return wordAt(OUT) === 0 ? null : { plan: wordAt(OUT) | PLAN, drops, copies };
  },
};
