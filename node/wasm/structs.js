// The structs and enums of dxhash.h, as wasm32 lays them out.

'use strict';

const bytes = require('../bytes.js');
const { failure, shown } = require('../errors.js');
const { OUT, c, heap, lend, lendCopy, memory, textAt, wordAt } = require('./machine.js');

/** @typedef {import('../backend.js').PackedNodes} PackedNodes */

const TEXT_BYTES = 8;
const SHARE_BYTES = 16;
const SPEC_BYTES = 32;
const NODE_BYTES = 40;
const OPTIONS_BYTES = 32;
/** Where a DxHashNodeSpec and a DxHashNode have their fields. */
const FIELD = { name: 0, weight: 8, zone: 16, address: 24, down: 32 };

const CHOICES = /** @type {const} */ ({
  sequence: ['nested', 'crc32c'],
  layout: ['bits', 'bytes'],
  allocator: ['lowest', 'queue', 'probe'],
  placement: ['names', 'slots'],
});

/**
 * C takes only numbers, so an unknown name gets the core's error from here.
 * @type {(what: keyof CHOICES, name: string) => number}
 */
function codeOf(what, name) {
  /** @type {readonly string[]} */
  const names = CHOICES[what];
  if (names.includes(name)) return names.indexOf(name);
  throw failure('ERR_DXHASH_INVALID_VALUE', `unknown ${what} ${shown(name)}: use ${names.map(shown).join(' or ')}`);
}

/** @type {(write: (struct: DataView) => void) => number} */
function options(write) {
  const address = lend(OPTIONS_BYTES);
  const struct = new DataView(memory.buffer, address, OPTIONS_BYTES);
  struct.setBigUint64(0, BigInt(OPTIONS_BYTES), true);
  write(struct);
  return address;
}

/** @type {(given: import('../backend.js').DxHashOptions) => number} */
const dxhashOptions = ({ seed, sequence, capacity, layout, allocator }) =>
  options((struct) => {
    struct.setBigUint64(8, seed, true);
    struct.setUint32(16, codeOf('sequence', sequence), true);
    struct.setUint32(20, capacity ?? 0, true);
    struct.setUint32(24, codeOf('layout', layout), true);
    struct.setUint32(28, codeOf('allocator', allocator), true);
  });

/** @type {(given: import('../backend.js').ClusterOptions) => number} */
const clusterOptions = ({ seed, placement, hashTags, partitions }) =>
  options((struct) => {
    struct.setBigUint64(8, seed, true);
    struct.setUint32(16, codeOf('placement', placement), true);
    struct.setUint32(20, Number(hashTags), true);
    struct.setBigUint64(24, BigInt(partitions ?? 0), true);
  });

/** @type {typeof import('../backend.js').loadsNew} */
const balancerOptions = ({ factor, minLoad, maxLoad = 2n ** 64n - 1n }) =>
  options((struct) => {
    struct.setFloat64(8, factor, true);
    struct.setBigUint64(16, minLoad, true);
    struct.setBigUint64(24, maxLoad, true);
  });

/**
 * Writes a DxHashText or a DxHashKey, and returns its address.
 * @type {(address: number, data: number, length: number) => number}
 */
function writeText(address, data, length) {
  heap().setUint32(address, data, true);
  heap().setUint32(address + 4, length, true);
  return address;
}

/**
 * An array of DxHashText.
 * @type {(strings: string[]) => number}
 */
function texts(strings) {
  const address = lend(TEXT_BYTES * strings.length);
  strings.map(bytes.encode).forEach((data, i) => {
    writeText(address + TEXT_BYTES * i, lendCopy(data), data.length);
  });
  return address;
}

/** @type {(string: string) => number} */
const text = (string) => texts([string]);

/**
 * An array of DxHashNames, which are laid out as texts are.
 * @type {(...previous: import('../backend.js').PackedLists) => number}
 */
function lists(names, numbers, lengths) {
  const [distinct, address] = [texts(names), lend(TEXT_BYTES * lengths.length)];
  let next = lend(TEXT_BYTES * numbers.length);
  numbers.forEach((number, i) => {
    const name = distinct + TEXT_BYTES * number;
    writeText(next + TEXT_BYTES * i, wordAt(name), wordAt(name + 4));
  });
  lengths.forEach((length, item) => {
    writeText(address + TEXT_BYTES * item, next, length);
    next += TEXT_BYTES * length;
  });
  return address;
}

/**
 * An array of DxHashNodeSpec.
 * @type {(...nodes: PackedNodes) => number}
 */
function specs(encoded, lengths, weights) {
  let data = lendCopy(encoded);
  const address = lend(SPEC_BYTES * weights.length);
  weights.forEach((weight, node) => {
    const spec = address + SPEC_BYTES * node;
    heap().setFloat64(spec + FIELD.weight, weight, true);
    [FIELD.name, FIELD.zone, FIELD.address].forEach((field, i) => {
      const length = Math.max(lengths[3 * node + i], 0);
      writeText(spec + field, lengths[3 * node + i] < 0 ? 0 : data, length);
      data += length;
    });
  });
  return address;
}

/** @type {(address: number) => string | null} */
const textIfAnyAt = (address) => (wordAt(address) === 0 ? null : textAt(address));

/** @type {(address: number) => import('../index.js').Node} */
const nodeAt = (address) => ({
  name: textAt(address + FIELD.name),
  weight: heap().getFloat64(address + FIELD.weight, true),
  zone: textIfAnyAt(address + FIELD.zone),
  address: textIfAnyAt(address + FIELD.address),
  down: heap().getUint8(address + FIELD.down) !== 0,
});

/** @type {(address: number) => [name: string, fraction: number]} */
const shareAt = (address) => [textAt(address), heap().getFloat64(address + TEXT_BYTES, true)];

/**
 * Reads the DxHashBuffer that a call gave out, and frees it.
 * @type {<T>(read: (buffer: ArrayBuffer, offset: number, length: number) => T) => T}
 */
function takeBuffer(read) {
  try {
    return read(memory.buffer, wordAt(OUT), wordAt(OUT + 4));
  } finally {
    c.dxhash_buffer_free(OUT);
  }
}

module.exports = {
  CHOICES,
  FIELD,
  NODE_BYTES,
  SHARE_BYTES,
  TEXT_BYTES,
  balancerOptions,
  clusterOptions,
  dxhashOptions,
  lists,
  nodeAt,
  shareAt,
  specs,
  takeBuffer,
  text,
  texts,
  writeText,
};
