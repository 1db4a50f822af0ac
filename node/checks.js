// Checks the types of arguments, and that numbers and texts fit their machine types. The core checks values.

'use strict';

const bytes = require('./bytes.js');
const { located, shown, wrongType, wrongValue } = require('./errors.js');

/** V8 ends the process, and throws nothing, when an array grows much beyond this. */
const MAX_ARRAY_LENGTH = 2 ** 25;
const BLOCK_LENGTH = 2 ** 14;

/** @type {(what: string, value: unknown) => number} */
function number(what, value) {
  if (typeof value !== 'number') throw wrongType(what, 'a number', value);
  return value;
}

/** @type {(what: string, value: unknown) => boolean} */
function boolean(what, value) {
  if (typeof value !== 'boolean') throw wrongType(what, 'true or false', value);
  return value;
}

/**
 * @param {unknown} value
 * @returns {value is number}
 */
const isUint32 = (value) => typeof value === 'number' && value >>> 0 === value;

/** @type {(what: string, value: unknown) => number} */
function uint32(what, value) {
  if (!isUint32(number(what, value))) throw wrongValue(what, 'an unsigned integer that fits 32 bits', value);
  return /** @type {number} */ (value);
}

/**
 * Null for none. C has 0 for that, so 0 does not fit.
 * @type {(what: string, value: unknown) => number | undefined}
 */
function nonZeroUint32(what, value) {
  if (value === 0) throw wrongValue(what, 'at least 1', value);
  return value === null ? undefined : uint32(what, value);
}

/** @type {(what: string, value: unknown) => bigint} */
function uint64(what, value) {
  if (typeof value !== 'number' && typeof value !== 'bigint') throw wrongType(what, 'a number or a bigint', value);
  if ((typeof value === 'number' && !Number.isSafeInteger(value)) || value < 0 || value >= 2 ** 64) {
    throw wrongValue(what, 'a safe integer or a bigint from 0 to 2^64 - 1', value);
  }
  return BigInt(value);
}

/** @type {(what: string, length: number) => number} */
function arrayLength(what, length) {
  if (length > MAX_ARRAY_LENGTH) throw wrongValue(what, 'at most 2^25, to fit an array', length);
  return length;
}

/**
 * It may be as large as Infinity.
 * @type {(value: unknown) => number}
 */
function replicaCount(value) {
  const what = 'the number of replicas';
  const count = number(what, value);
  if (count < 0 || Math.floor(count) !== count) throw wrongValue(what, 'an integer from 0 up', count);
  return count;
}

/** @type {(what: string, value: unknown) => string} */
function text(what, value) {
  if (typeof value !== 'string') throw wrongType(what, 'a string', value);
  if (!value.isWellFormed()) throw wrongValue(what, 'text without a lone surrogate', value);
  return value;
}

/**
 * A text to look for. One this long matches nothing, so the back end need not copy the rest.
 * @type {(what: string, value: unknown) => string}
 */
const shortText = (what, value) => text(what, value).slice(0, 2048);

/** @type {(value: unknown) => string} */
const name = (value) => shortText("a node's name", value);

/**
 * @param {unknown} value
 * @returns {value is Iterable<unknown>}
 */
const isCollection = (value) =>
  typeof value === 'object' &&
  value !== null &&
  Symbol.iterator in value &&
  (Array.isArray(value) || Object.prototype.toString.call(value) !== '[object String]');

/**
 * Reads a collection, which may have no end, in blocks. One array that grew would need over twice the room on the heap.
 * @param {Iterable<unknown>} items
 * @returns {Generator<unknown[], undefined>}
 */
function* blocksOf(items) {
  let block = [];
  for (const item of items) {
    if (block.push(item) < BLOCK_LENGTH) continue;
    yield block;
    block = [];
  }
  yield block;
}

/**
 * The length of an array or a typed array. Any other collection must be read to learn it, and gives 0.
 * @type {(items: unknown) => number}
 */
function knownLength(items) {
  if (Array.isArray(items)) return items.length;
  return bytes.kindOf(items) === undefined ? 0 : bytes.lengthOf(items);
}

/**
 * A plain copy of a collection, which may be sparse or have no end.
 * @type {(what: string, items: Iterable<unknown>) => unknown[]}
 */
function list(what, items) {
  arrayLength(what, knownLength(items));
  if (Array.isArray(items)) return Array.from(items);
  const blocks = [];
  let length = 0;
  for (const block of blocksOf(items)) {
    length = arrayLength(what, length + block.length);
    blocks.push(block);
  }
  return blocks.length === 1 ? blocks[0] : /** @type {unknown[]} */ ([]).concat(...blocks);
}

/**
 * Checks each item, and says at which position one fails. `start` is the position of the first.
 * @type {<T>(what: string, items: Iterable<unknown>, check: (item: unknown) => T, start?: number) => T[]}
 */
function each(what, items, check, start = 0) {
  const checked = list(`the number of ${what}`, items);
  let position = 0;
  try {
    for (; position < checked.length; position++) checked[position] = check(checked[position]);
  } catch (error) {
    throw located(`position ${start + position} of the ${what}`, error);
  }
  return /** @type {never} */ (checked);
}

/**
 * A plain object, of any `vm` context. Another kind could have no entries and pass for an empty one.
 * @type {(value: unknown) => value is Record<string, unknown>}
 */
function isRecord(value) {
  if (typeof value !== 'object' || value === null || Symbol.iterator in value || Symbol.asyncIterator in value)
    return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/**
 * A record that has some of these options, and nothing else.
 * @type {(value: unknown, known: string[]) => value is Record<string, unknown>}
 */
function hasOnlyOptions(value, known) {
  if (!isRecord(value) || !known.some((option) => Object.hasOwn(value, option))) return false;
  return Object.keys(value).every((field) => known.includes(field));
}

/**
 * Options as a caller would write them.
 * @type {(options: Record<string, unknown>) => string}
 */
function shownOptions(options) {
  const fields = Object.entries(options).map(([option, value]) => `${option}: ${shown(value)}`);
  return `{ ${fields.join(', ')} }`;
}

/**
 * A Map of any realm.
 * @type {(value: unknown) => value is Map<unknown, unknown>}
 */
function isMap(value) {
  if (Array.isArray(value)) return false;
  try {
    Map.prototype.has.call(value, 0);
    return true;
  } catch {
    return false;
  }
}

/**
 * The names in a record. One that inherits some is refused, since they would be missed.
 * @type {(what: string, record: Record<string, unknown>) => string[]}
 */
function namesIn(what, record) {
  const prototype = Object.getPrototypeOf(record) ?? Object.prototype;
  if (!Object.hasOwn(prototype, 'isPrototypeOf') && Object.keys(prototype).length > 0)
    throw wrongType(what, 'an object that inherits no entries', record);
  return Object.keys(record);
}

/**
 * The entries of a record, made as they are asked for.
 * @param {string} what
 * @param {Record<string, unknown>} record
 * @returns {Generator<[string, unknown], undefined>}
 */
function* entries(what, record) {
  for (const name of namesIn(what, record)) yield [name, record[name]];
}

/** @type {(what: string, value: unknown, known: string[]) => Record<string, unknown>} */
function fields(what, value, known) {
  if (!isRecord(value)) throw wrongType(what, 'an object', value);
  const unknown = Object.keys(value).find((field) => !known.includes(field));
  if (unknown === undefined) return value;
  throw wrongType(`a field of ${what}`, known.length > 0 ? `one of ${known.join(', ')}` : 'left out', unknown);
}

/**
 * Reads optional arguments, which come by position, or by name in an object that is last.
 * @type {(given: unknown[], names: string[], byNameOnly?: string[]) => Record<string, unknown>}
 */
function optional(given, names, byNameOnly = []) {
  const positional = isRecord(given.at(-1)) ? given.length - 1 : given.length;
  const known = [...names.slice(positional), ...byNameOnly];
  const named = positional < given.length ? fields('the options', given.at(-1), known) : {};
  const values = Object.fromEntries(known.map((option) => [option, named[option]]));
  for (let i = 0; i < Math.min(positional, names.length); i++) values[names[i]] = given[i];
  // What follows the positional arguments holds options also if it is an instance of a class, or is not last.
  if (positional > names.length) {
    for (const name of byNameOnly) values[name] = option(given[names.length], name, values[name]);
  }
  return values;
}

/**
 * One option of a call whose last argument may be anything, as when the method is a callback or a listener.
 * @type {(options: any, name: string, otherwise: unknown) => unknown}
 */
function option(options, name, otherwise) {
  const value = options?.[name];
  return value === undefined ? otherwise : value;
}

module.exports = {
  arrayLength,
  blocksOf,
  boolean,
  each,
  entries,
  fields,
  hasOnlyOptions,
  isCollection,
  isMap,
  isRecord,
  isUint32,
  knownLength,
  list,
  name,
  namesIn,
  nonZeroUint32,
  number,
  option,
  optional,
  replicaCount,
  shortText,
  shownOptions,
  text,
  uint32,
  uint64,
  wrongType,
  wrongValue,
};
