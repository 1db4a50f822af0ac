// The back end that calls the C ABI, compiled to WebAssembly. Requiring it compiles the module.

'use strict';

const bytes = require('../bytes.js');
const { MAX_KEYS } = require('../stage.js');
const { CLUSTER, DXHASH, LOADS, at, made, method, typeOf } = require('./handles.js');
const { CHOICES, STRUCTS } = require('./layout.js');
const machine = require('./machine.js');
const planCalls = require('./plan-calls.js');
const structs = require('./structs.js');

const { OUT, c, found, lend, lendCopy, stage, succeed, textAt, wordAt, wordsAt } = machine;
const { text } = structs;
const { DxHashKey, DxHashNode, DxHashNodeSpec, DxHashShare } = STRUCTS;
const { dxhash_cluster_lookup_index, dxhash_cluster_lookup_index_u64, dxhash_lookup, dxhash_lookup_u64 } = c;
const [DATA, ANSWERS] = [stage.data.byteOffset, stage.answers.byteOffset];

/** @typedef {typeof import('../backend.js')} Backend */

/** @type {(result: number) => bigint} */
const unsigned = (result) => BigInt.asUintN(64, BigInt(result));
const isIntegerStaged = () => stage.lengths[0] < 0;
const stagedInteger = (offset = 0) => stage.integers.getBigInt64(offset, true);

/** @type {(handle: number, offset: number, length: number) => number} */
function lookupAt(handle, offset, length) {
  if (typeOf(handle) === CLUSTER) {
    return length < 0
      ? dxhash_cluster_lookup_index_u64(at(handle), stagedInteger(offset))
      : dxhash_cluster_lookup_index(at(handle), DATA + offset, length);
  }
  return length < 0 ? dxhash_lookup_u64(handle, stagedInteger(offset)) : dxhash_lookup(handle, DATA + offset, length);
}

/**
 * It is not `guarded`, which would cost a share of its time: it borrows nothing, and no memory grows if it succeeds.
 * @type {Backend['lookup']}
 */
function lookup(handle) {
  try {
    return found(lookupAt(handle, 0, stage.lengths[0]));
  } catch (error) {
    throw machine.recover(error);
  }
}

/** @type {(handle: number) => string} */
const batchName = (handle) => (typeOf(handle) === CLUSTER ? 'lookup_indexes' : 'lookup_many');

/** @type {(count: number) => number} */
function countIntegers(count) {
  const { lengths } = stage;
  let integers = 0;
  for (let i = 0; i < count; i++) integers += lengths[i] >>> 31;
  return integers;
}

/**
 * Writes at `address` an array of DxHashText for `count` staged texts, from the `first`, whose bytes begin at `start`.
 * A DxHashKey is laid out alike. For speed this takes each for two words, and test/layout.test.js checks that.
 * @type {(address: number, count: number, first: number, start: number) => number}
 */
function stagedTexts(address, count, first, start) {
  const [fields, { lengths }] = [wordsAt(address, 2 * count), stage];
  for (let i = 0, data = start; i < count; data += lengths[first + i++]) {
    fields[2 * i] = data;
    fields[2 * i + 1] = lengths[first + i];
  }
  return address;
}

/**
 * C has no batch that mixes integers with other keys.
 * @type {(handle: number, count: number) => void}
 */
function lookupOneByOne(handle, count) {
  for (let i = 0, offset = 0; i < count; i++) {
    const length = stage.lengths[i];
    stage.answers[i] = found(lookupAt(handle, offset, length));
    offset += length < 0 ? 8 : length;
  }
}

/**
 * Routes integers a stageful at a time. `put` lays some of them on the stage.
 * @type {(handle: number, out: Uint32Array, put: (start: number, end: number) => void) => void}
 */
function lookupIntegers(handle, out, put) {
  const name = `${batchName(handle)}_u64`;
  for (let start = 0; start < out.length; start += MAX_KEYS) {
    const count = Math.min(MAX_KEYS, out.length - start);
    put(start, start + count);
    succeed(method(name, handle, DATA, count, ANSWERS));
    out.set(wordsAt(ANSWERS, count), start);
  }
}

/** @type {(handle: number, count: number, spread: boolean, out: number) => number} */
function replicasAt(handle, count, spread, out) {
  const [pointer, length] = [at(handle), stage.lengths[0]];
  if (typeOf(handle) === CLUSTER) {
    succeed(
      length < 0
        ? c.dxhash_cluster_replica_indexes_u64(pointer, stagedInteger(), count, spread ? 1 : 0, out, OUT)
        : c.dxhash_cluster_replica_indexes(pointer, DATA, length, count, spread ? 1 : 0, out, OUT),
    );
  } else {
    succeed(
      length < 0
        ? c.dxhash_replicas_u64(pointer, stagedInteger(), count, out, OUT)
        : c.dxhash_replicas(pointer, DATA, length, count, out, OUT),
    );
  }
  return wordAt(OUT);
}

/** @type {(loads: number, cluster: number, exclude: number, count: number) => number} */
const acquireAt = (loads, cluster, exclude, count) =>
  found(
    isIntegerStaged()
      ? c.dxhash_loads_acquire_u64(at(loads), at(cluster), stagedInteger(), exclude, count)
      : c.dxhash_loads_acquire(at(loads), at(cluster), DATA, stage.lengths[0], exclude, count),
  );

/**
 * Views the numbers that `write` puts in an array with this much room.
 * @type {(room: number, write: (out: number) => number) => Uint32Array}
 */
function words(room, write) {
  const out = lend(4 * room);
  succeed(write(out));
  return wordsAt(out, wordAt(OUT));
}

/** @type {<T>(name: string, handle: number, size: number, read: (address: number) => T) => T[]} */
function forEachNode(name, handle, size, read) {
  const room = method('len', handle);
  const out = lend(size * room);
  succeed(method(name, handle, room, out, OUT));
  return Array.from({ length: wordAt(OUT) }, (_, i) => read(out + size * i));
}

/**
 * The collector hurries only for memory that it knows of. These pages are never touched, so they cost none.
 * @param {number} size
 */
function ballast(size) {
  try {
    return new ArrayBuffer(size);
  } catch {
    return null;
  }
}

/** @type {FinalizationRegistry<number>} */
const owners = new FinalizationRegistry((handle) => method('free', handle));

/** @type {Omit<Backend, 'stage' | 'lookup'>} */
const calls = {
  ...planCalls,
  kernel: () => 'wasm',
  version: () => machine.stringAt(c.dxhash_version()),
  own(handle) {
    const size = typeOf(handle) === LOADS ? 0 : method('memory_bytes', handle) >>> 0;
    const owner = { ballast: size < 2 ** 16 ? null : ballast(size) };
    owners.register(owner, handle);
    return owner;
  },

  copy: (handle) => made(typeOf(handle), method('copy', handle, OUT)),
  size: (handle) => method('len', handle),
  fingerprint: (handle) => unsigned(method('fingerprint', handle)),
  equals: (handle, other) => method('equals', handle, at(other)) !== 0,
  digest: (handle, key) => unsigned(method('digest', handle, lendCopy(key), key.length)),
  lookupBlock(handle, count) {
    const integers = countIntegers(count);
    if (integers === count) succeed(method(`${batchName(handle)}_u64`, handle, DATA, count, ANSWERS));
    else if (integers > 0) lookupOneByOne(handle, count);
    else {
      const keys = stagedTexts(lend(DxHashKey.bytes * count), count, 0, DATA);
      succeed(method(batchName(handle), handle, keys, count, ANSWERS));
    }
  },
  lookupWide: (handle, keys, out) =>
    lookupIntegers(handle, out, (start, end) =>
      new BigUint64Array(machine.memory.buffer, DATA, MAX_KEYS).set(keys.subarray(start, end)),
    ),
  lookupNarrow: (handle, keys, out) =>
    lookupIntegers(handle, out, (start, end) => {
      const halves = wordsAt(DATA, 2 * MAX_KEYS).fill(0);
      for (let i = start; i < end; i++) halves[2 * (i - start)] = keys[i];
    }),
  replicas: (handle, count, spread) => replicasAt(handle, count, spread, ANSWERS),
  replicasInto(handle, out, spread) {
    const address = lend(out.byteLength);
    const count = replicasAt(handle, out.length, spread, address);
    out.set(wordsAt(address, count));
    return count;
  },

  dxhashNew: (nodes, options) => made(DXHASH, c.dxhash_new(nodes, structs.dxhashOptions(options), OUT)),
  dxhashFromWeights: (weights, options) =>
    made(DXHASH, c.dxhash_from_weights(lendCopy(weights), weights.length, structs.dxhashOptions(options), OUT)),
  dxhashFromBytes: (snapshot) => made(DXHASH, c.dxhash_from_bytes(lendCopy(snapshot), snapshot.length, OUT)),
  dxhashToBytes(dx) {
    succeed(c.dxhash_to_bytes(dx, OUT));
    return structs.takeBuffer((...place) => bytes.copy(new Uint8Array(...place)));
  },
  dxhashSearchLength(dx) {
    const probes = isIntegerStaged()
      ? c.dxhash_search_length_u64(dx, stagedInteger())
      : c.dxhash_search_length(dx, DATA, stage.lengths[0]);
    return found(Number(probes) || -1);
  },
  dxhashAdd(dx, id, weight) {
    succeed(id === undefined ? c.dxhash_add_weighted(dx, weight, OUT) : c.dxhash_add_id(dx, id, weight));
    return id ?? wordAt(OUT);
  },
  dxhashRemove: (dx, id) => succeed(c.dxhash_remove(dx, id)),
  dxhashSetWeight: (dx, id, weight) => succeed(c.dxhash_set_weight(dx, id, weight)),
  dxhashWeight: (dx, id) => found(c.dxhash_weight(dx, id) || -1),
  dxhashDiff(dx, after) {
    let numbers = new Float64Array(64);
    let length = 0;
    const onWeight = machine.weightCallback((id, weight) => {
      if (length === numbers.length) {
        const grown = new Float64Array(2 * length);
        grown.set(numbers);
        numbers = grown;
      }
      numbers[length++] = id;
      numbers[length++] = weight;
    });
    succeed(c.dxhash_diff(dx, after, onWeight, 0));
    return numbers.subarray(0, length);
  },
  dxhashApply: (dx, ids, weights) => succeed(c.dxhash_apply(dx, structs.idWeights(ids, weights), ids.length)),
  dxhashScale: (dx) => succeed(c.dxhash_scale(dx)),
  dxhashShrink(dx, fully) {
    /** @type {number[]} */
    const ids = [];
    const onRenumber = machine.callback((oldId, newId) => ids.push(oldId, newId));
    succeed((fully ? c.dxhash_compact : c.dxhash_shrink)(dx, onRenumber, 0));
    return ids;
  },
  dxhashIds: (dx, out) => out.set(words(out.length, (ids) => c.dxhash_ids(dx, out.length, ids, OUT))),
  dxhashContains: (dx, id) => c.dxhash_contains(dx, id) !== 0,
  dxhashFacts: (dx) => ({
    options: {
      seed: unsigned(c.dxhash_seed(dx)),
      sequence: CHOICES.sequence[c.dxhash_sequence(dx)],
      layout: CHOICES.layout[c.dxhash_layout(dx)],
      allocator: CHOICES.allocator[c.dxhash_allocator(dx)],
      capacity: c.dxhash_capacity(dx),
    },
    memoryBytes: c.dxhash_memory_bytes(dx) >>> 0,
    expectedSearchLength: c.dxhash_expected_search_length(dx),
  }),

  clusterNew(texts, lengths, weights, omitted, options) {
    const nodes = structs.specs(texts, lengths, weights, omitted);
    return made(CLUSTER, c.dxhash_cluster_new(nodes, weights.length, structs.clusterOptions(options), OUT));
  },
  clusterFromJson: (json) => made(CLUSTER, c.dxhash_cluster_from_json(lendCopy(json), json.length, OUT)),
  clusterToJson(handle) {
    succeed(c.dxhash_cluster_to_json(at(handle), OUT));
    return structs.takeBuffer(bytes.decode);
  },
  clusterNameAt(handle, index) {
    succeed(c.dxhash_cluster_node_at(at(handle), index, OUT));
    return textAt(OUT + DxHashNode.name);
  },
  clusterIndexOf: (handle, name) => found(c.dxhash_cluster_index_of(at(handle), text(name))),
  clusterLookupBounded(handle, loads, limits, exclude) {
    const rest = [
      lendCopy(loads),
      loads.length,
      structs.balancerOptions(limits),
      structs.texts(exclude),
      exclude.length,
    ];
    return found(
      isIntegerStaged()
        ? c.dxhash_cluster_lookup_bounded_u64(at(handle), stagedInteger(), ...rest)
        : c.dxhash_cluster_lookup_bounded(at(handle), DATA, stage.lengths[0], ...rest),
    );
  },
  clusterPartition: (handle) =>
    found(
      isIntegerStaged()
        ? c.dxhash_cluster_partition_u64(at(handle), stagedInteger())
        : c.dxhash_cluster_partition(at(handle), DATA, stage.lengths[0]),
    ),
  clusterPartitionOwners(handle) {
    const room = c.dxhash_cluster_partitions(at(handle));
    return words(room, (out) => c.dxhash_cluster_partition_owners(at(handle), room, out, OUT)).slice();
  },
  clusterPartitionReplicas: (handle, partition, count, spread) =>
    words(count, (out) => c.dxhash_cluster_partition_replicas(at(handle), partition, count, spread, out, OUT)).slice(),
  clusterAssign(handle, digests, replicas, spread, ...previous) {
    // A larger plan is refused before any of it is written.
    const out = lend(4 * Math.min(digests.length * Math.min(replicas, method('len', handle)), 2 ** 24));
    const [items, lists] = [lendCopy(digests), structs.lists(...previous)];
    succeed(c.dxhash_cluster_assign_u64(at(handle), items, digests.length, replicas, spread, lists, out, OUT));
    return wordsAt(out, digests.length * wordAt(OUT)).slice();
  },
  clusterAdd: (handle, ...node) => succeed(c.dxhash_cluster_add(at(handle), structs.specs(...node))),
  clusterRemove(handle, name) {
    const index = calls.clusterIndexOf(handle, name);
    succeed(c.dxhash_cluster_remove(at(handle), text(name)));
    return index;
  },
  clusterSetWeight: (handle, name, weight) => succeed(c.dxhash_cluster_set_weight(at(handle), text(name), weight)),
  clusterSetAddress(handle, ...node) {
    const spec = structs.specs(...node);
    succeed(c.dxhash_cluster_set_address(at(handle), spec + DxHashNodeSpec.name, spec + DxHashNodeSpec.address));
  },
  clusterMark: (handle, name, down) => succeed(method(down ? 'mark_down' : 'mark_up', handle, text(name))),
  clusterSync(handle, texts, lengths, weights, omitted, keep) {
    /** @type {string[][]} */
    const byChange = [[], [], []];
    const nodes = structs.specs(texts, lengths, weights, omitted);
    const onChange = machine.callback((change, name) => byChange[change].push(textAt(name >>> 0)));
    succeed(
      keep
        ? c.dxhash_cluster_sync_keep(at(handle), nodes, lendCopy(omitted), weights.length, onChange, 0)
        : c.dxhash_cluster_sync(at(handle), nodes, weights.length, onChange, 0),
    );
    const [added, removed, changed] = byChange;
    return { added, removed, changed };
  },
  clusterCopyFrom: (handle, other) => succeed(c.dxhash_cluster_copy_from(at(handle), at(other))),
  clusterNode(handle, name) {
    succeed(c.dxhash_cluster_node(at(handle), text(name), OUT));
    return structs.nodeAt(OUT);
  },
  clusterNames: (handle) => forEachNode('nodes', handle, DxHashNode.bytes, (node) => textAt(node + DxHashNode.name)),
  clusterShares(handle) {
    const shares = forEachNode('shares', handle, DxHashShare.bytes, structs.shareAt);
    return [shares.map(([name]) => name), shares.map(([, fraction]) => fraction)];
  },
  clusterContains: (handle, name) => c.dxhash_cluster_contains(at(handle), text(name)) !== 0,
  clusterFacts: (handle) => ({
    placement: CHOICES.placement[method('placement', handle)],
    seed: unsigned(method('seed', handle)),
    hashTags: method('hash_tags', handle) !== 0,
    partitions: method('partitions', handle) || undefined,
  }),

  loadsNew: (options) => made(LOADS, c.dxhash_loads_new(structs.balancerOptions(options), OUT)),
  acquire(loads, cluster, excluded) {
    // The array of texts takes the place of the answers.
    if (excluded > 0) stagedTexts(ANSWERS, excluded, 1, DATA + (isIntegerStaged() ? 8 : stage.lengths[0]));
    return acquireAt(loads, cluster, ANSWERS, excluded);
  },
  acquireExcluding: (loads, cluster, exclude) => acquireAt(loads, cluster, structs.texts(exclude), exclude.length),
  release: (loads) => succeed(c.dxhash_loads_release(at(loads), structs.writeText(OUT, DATA, stage.lengths[0]))),
  load: (loads, name) => Number(c.dxhash_loads_load(at(loads), text(name))),
};

const guarded = Object.entries(calls).map(([name, call]) => [name, machine.guarded(/** @type {never} */ (call))]);

/** @type {Backend} */
module.exports = { ...Object.fromEntries(guarded), stage, lookup };
