// Reads and writes the structs of dxhash.h.

'use strict';

const bytes = require('../bytes.js');
const { failure, shown } = require('../errors.js');
const { CHOICES, STRUCTS } = require('./layout.js');
const { OUT, c, heap, lend, lendCopy, memory, textAt, wordAt } = require('./machine.js');

/** @typedef {import('../backend.js').PackedNodes} PackedNodes */

const { DxHashBalancerOptions, DxHashBuffer, DxHashClusterOptions, DxHashNames, DxHashOptions } = STRUCTS;
const { DxHashNode, DxHashNodeSpec, DxHashShare, DxHashText } = STRUCTS;

/**
 * C takes only numbers, so an unknown name gets the core's error from here.
 * @type {(what: keyof typeof CHOICES, name: string) => number}
 */
function codeOf(what, name) {
  /** @type {readonly string[]} */
  const names = CHOICES[what];
  if (names.includes(name)) return names.indexOf(name);
  throw failure('ERR_DXHASH_INVALID_VALUE', `unknown ${what} ${shown(name)}: use ${names.map(shown).join(' or ')}`);
}

/** @type {(address: number, word: number) => void} */
const writeWord = (address, word) => heap().setUint32(address, word, true);

/**
 * A struct of options, which starts with its own size. `write` fills in the other fields.
 * @type {(layout: { bytes: number, size: number }, write: (struct: DataView) => void) => number}
 */
function options(layout, write) {
  const address = lend(layout.bytes);
  const struct = new DataView(memory.buffer, address, layout.bytes);
  struct.setUint32(layout.size, layout.bytes, true);
  write(struct);
  return address;
}

/** @type {(given: import('../backend.js').DxHashOptions) => number} */
const dxhashOptions = ({ seed, sequence, capacity, layout, allocator }) =>
  options(DxHashOptions, (struct) => {
    struct.setBigUint64(DxHashOptions.seed, seed, true);
    struct.setUint32(DxHashOptions.sequence, codeOf('sequence', sequence), true);
    struct.setUint32(DxHashOptions.capacity, capacity ?? 0, true);
    struct.setUint32(DxHashOptions.layout, codeOf('layout', layout), true);
    struct.setUint32(DxHashOptions.allocator, codeOf('allocator', allocator), true);
  });

/** @type {(ids: Uint32Array, weights: Float64Array) => number} */
function idWeights(ids, weights) {
  const { DxHashIdWeight } = STRUCTS;
  const address = lend(DxHashIdWeight.bytes * ids.length);
  for (let i = 0; i < ids.length; i++) {
    const pair = address + DxHashIdWeight.bytes * i;
    writeWord(pair + DxHashIdWeight.id, ids[i]);
    heap().setFloat64(pair + DxHashIdWeight.weight, weights[i], true);
  }
  return address;
}

/** @type {(given: import('../backend.js').ClusterOptions) => number} */
const clusterOptions = ({ seed, placement, hashTags, partitions }) =>
  options(DxHashClusterOptions, (struct) => {
    struct.setBigUint64(DxHashClusterOptions.seed, seed, true);
    struct.setUint32(DxHashClusterOptions.placement, codeOf('placement', placement), true);
    struct.setUint32(DxHashClusterOptions.hashTags, Number(hashTags), true);
    struct.setBigUint64(DxHashClusterOptions.partitions, BigInt(partitions ?? 0), true);
  });

/** @type {typeof import('../backend.js').loadsNew} */
const balancerOptions = ({ factor, minLoad, maxLoad = 2n ** 64n - 1n }) =>
  options(DxHashBalancerOptions, (struct) => {
    struct.setFloat64(DxHashBalancerOptions.factor, factor, true);
    struct.setBigUint64(DxHashBalancerOptions.minLoad, minLoad, true);
    struct.setBigUint64(DxHashBalancerOptions.maxLoad, maxLoad, true);
  });

/**
 * Writes a DxHashText, and returns its address.
 * @type {(address: number, data: number, length: number) => number}
 */
function writeText(address, data, length) {
  writeWord(address + DxHashText.data, data);
  writeWord(address + DxHashText.length, length);
  return address;
}

/**
 * An array of DxHashText.
 * @type {(strings: string[]) => number}
 */
function texts(strings) {
  const address = lend(DxHashText.bytes * strings.length);
  strings.map(bytes.encode).forEach((data, i) => {
    writeText(address + DxHashText.bytes * i, lendCopy(data), data.length);
  });
  return address;
}

/** @type {(string: string) => number} */
const text = (string) => texts([string]);

/**
 * An array of DxHashNames.
 * @type {(...previous: import('../backend.js').PackedLists) => number}
 */
function lists(names, numbers, lengths) {
  const distinct = texts(names);
  const address = lend(DxHashNames.bytes * lengths.length);
  let next = lend(DxHashText.bytes * numbers.length);
  numbers.forEach((number, i) => {
    const name = distinct + DxHashText.bytes * number;
    writeText(next + DxHashText.bytes * i, wordAt(name + DxHashText.data), wordAt(name + DxHashText.length));
  });
  lengths.forEach((length, item) => {
    const list = address + DxHashNames.bytes * item;
    writeWord(list + DxHashNames.names, next);
    writeWord(list + DxHashNames.count, length);
    next += DxHashText.bytes * length;
  });
  return address;
}

/**
 * An array of DxHashNodeSpec.
 * @type {(...nodes: PackedNodes) => number}
 */
function specs(encoded, lengths, weights) {
  let data = lendCopy(encoded);
  const address = lend(DxHashNodeSpec.bytes * weights.length);
  weights.forEach((weight, node) => {
    const spec = address + DxHashNodeSpec.bytes * node;
    heap().setFloat64(spec + DxHashNodeSpec.weight, weight, true);
    [DxHashNodeSpec.name, DxHashNodeSpec.zone, DxHashNodeSpec.address].forEach((field, i) => {
      const length = Math.max(lengths[3 * node + i], 0);
      writeText(spec + field, lengths[3 * node + i] < 0 ? 0 : data, length);
      data += length;
    });
  });
  return address;
}

/** @type {(address: number) => string | null} */
const textIfAnyAt = (address) => (wordAt(address + DxHashText.data) === 0 ? null : textAt(address));

/** @type {(address: number) => import('../index.js').Node} */
const nodeAt = (address) => ({
  name: textAt(address + DxHashNode.name),
  weight: heap().getFloat64(address + DxHashNode.weight, true),
  zone: textIfAnyAt(address + DxHashNode.zone),
  address: textIfAnyAt(address + DxHashNode.address),
  down: heap().getUint8(address + DxHashNode.down) !== 0,
});

/** @type {(address: number) => [name: string, fraction: number]} */
const shareAt = (address) => [
  textAt(address + DxHashShare.name),
  heap().getFloat64(address + DxHashShare.fraction, true),
];

/**
 * Reads the DxHashBuffer that a call gave out, and frees it.
 * @type {<T>(read: (buffer: ArrayBuffer, offset: number, length: number) => T) => T}
 */
function takeBuffer(read) {
  try {
    return read(memory.buffer, wordAt(OUT + DxHashBuffer.data), wordAt(OUT + DxHashBuffer.length));
  } finally {
    c.dxhash_buffer_free(OUT);
  }
}

module.exports = {
  balancerOptions,
  clusterOptions,
  dxhashOptions,
  idWeights,
  lists,
  nodeAt,
  options,
  shareAt,
  specs,
  takeBuffer,
  text,
  textIfAnyAt,
  texts,
  writeText,
  writeWord,
};
