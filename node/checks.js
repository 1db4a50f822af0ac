// Checks arguments before they reach the addon, which would wrap numbers and mend strings silently.

'use strict';

const { inspect } = require('node:util');

/** V8 ends the process, and throws nothing, when an array grows much beyond this. */
const MAX_ARRAY_LENGTH = 2 ** 25;

/** @param {unknown} value */
const shown = (value) => inspect(value, { depth: 0, maxArrayLength: 3, maxStringLength: 80, breakLength: Infinity });

/** @type {(what: string, expected: string, value: unknown) => TypeError} */
const wrongType = (what, expected, value) =>
  Object.assign(new TypeError(`${what} must be ${expected}, not ${shown(value)}`), { code: 'ERR_DXHASH_INVALID_TYPE' });

/** @type {(what: string, rule: string, value: unknown) => RangeError} */
const wrongValue = (what, rule, value) =>
  Object.assign(new RangeError(`${what} must be ${rule}, not ${shown(value)}`), { code: 'ERR_DXHASH_INVALID_VALUE' });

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

/** @type {(value: unknown) => value is number} */
const isUint32 = (value) => typeof value === 'number' && value >>> 0 === value;

/**
 * Refuses what does not fit 32 bits; the core holds the rest to the rule.
 * @type {(what: string, rule: string, value: unknown) => number}
 */
function uint32(what, rule, value) {
  if (!isUint32(number(what, value))) throw wrongValue(what, rule, value);
  return /** @type {number} */ (value);
}

/** @type {(value: unknown) => bigint} */
function seed(value) {
  if (typeof value !== 'number' && typeof value !== 'bigint')
    throw wrongType('the seed', 'a number or a bigint', value);
  if ((typeof value === 'number' && !Number.isSafeInteger(value)) || value < 0 || value >= 2 ** 64) {
    throw wrongValue('the seed', 'a safe integer or a bigint from 0 to 2^64 - 1', value);
  }
  return BigInt(value);
}

/** @type {(what: string, length: number) => number} */
function arrayLength(what, length) {
  if (length > MAX_ARRAY_LENGTH) throw wrongValue(what, 'at most 2^25, to fit an array', length);
  return length;
}

/** @type {(value: unknown, nodes: () => number) => number} */
function replicaCount(value, nodes) {
  const what = 'the number of replicas';
  const count = number(what, value);
  if (count < 0 || Math.floor(count) !== count) throw wrongValue(what, 'an integer from 0 up', count);
  return count > MAX_ARRAY_LENGTH ? arrayLength(what, Math.min(count, nodes())) : count;
}

/** @type {(what: string, value: unknown) => string} */
function text(what, value) {
  if (typeof value !== 'string') throw wrongType(what, 'a string', value);
  if (!value.isWellFormed()) throw wrongValue(what, 'text without a lone surrogate', value);
  return value;
}

/**
 * A text to look for. One this long matches nothing, so the addon need not copy the rest.
 * @type {(what: string, value: unknown) => string}
 */
const shortText = (what, value) => text(what, value).slice(0, 2048);

/** @type {(value: unknown) => value is Iterable<unknown>} */
const isCollection = (value) => typeof value === 'object' && value !== null && Symbol.iterator in value;

/**
 * A plain copy of a collection, which may be sparse or have no end.
 * @type {(what: string, items: Iterable<unknown>) => unknown[]}
 */
function list(what, items) {
  if (Array.isArray(items)) {
    arrayLength(what, items.length);
    return Array.from(items);
  }
  const copy = [];
  for (const item of items) arrayLength(what, copy.push(item));
  return copy;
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

/** @type {(what: string, value: unknown, known: string[]) => Record<string, unknown>} */
function fields(what, value, known) {
  if (!isRecord(value)) throw wrongType(what, 'an object', value);
  const unknown = Object.keys(value).find((field) => !known.includes(field));
  if (unknown !== undefined) throw wrongType(`a field of ${what}`, `one of ${known.join(', ')}`, unknown);
  return value;
}

/**
 * Reads optional arguments, which come by position, or by name in an object that is last.
 * @type {(given: unknown[], names: string[]) => Record<string, unknown>}
 */
function optional(given, names) {
  const positional = isRecord(given.at(-1)) ? given.length - 1 : given.length;
  const values = { ...(positional < given.length && fields('the options', given.at(-1), names.slice(positional))) };
  for (let i = 0; i < Math.min(positional, names.length); i++) values[names[i]] = given[i];
  return values;
}

module.exports = {
  arrayLength,
  boolean,
  fields,
  isCollection,
  isRecord,
  isUint32,
  list,
  number,
  optional,
  replicaCount,
  seed,
  shortText,
  text,
  uint32,
  wrongType,
  wrongValue,
};
