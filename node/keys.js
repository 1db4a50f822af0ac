// Checks keys and lays them on the stage, where they stay only until other code runs.

'use strict';

const backend = require('./backend.js');
const bytes = require('./bytes.js');
const check = require('./checks.js');
const { located, wrongType, wrongValue } = require('./errors.js');
const { DATA_BYTES, MAX_KEYS } = require('./stage.js');

const { stage } = backend;
const INTEGER = -1;
/** A longer key is digested where it lies, and staged as that integer. */
const MAX_KEY_BYTES = 3072;
const LAST_START = DATA_BYTES - MAX_KEY_BYTES;
/** WebAssembly lists staged names in the room of the answers, at two words each. */
const MAX_NAMES = MAX_KEYS / 2;
/** Up to here, copying characters one by one beats calling the encoder. */
const SHORT_STRING = 48;
const SHORT_RUN = 32;

/**
 * Stages a text as the `index`-th key, if it is short and ASCII.
 * @type {(text: string, index: number, at: number) => boolean}
 */
function putAscii(text, index, at) {
  const { length } = text;
  if (length > SHORT_STRING) return false;
  const { data } = stage;
  let seen = 0;
  for (let i = 0; i < length; i++) {
    const unit = text.charCodeAt(i);
    data[at + i] = unit;
    seen |= unit;
  }
  stage.lengths[index] = length;
  return seen < 0x80;
}

/**
 * Stages the `index`-th key at byte `at`, and returns where the next goes.
 * @type {(handle: number, key: unknown, index: number, at: number) => number}
 */
function put(handle, key, index, at) {
  if (typeof key === 'string') {
    if (putAscii(key, index, at)) return at + key.length;
  } else if (typeof key === 'number' && Number.isSafeInteger(key)) {
    stage.integers.setUint32(at, key, true);
    stage.integers.setInt32(at + 4, Math.floor(key / 2 ** 32), true);
    stage.lengths[index] = INTEGER;
    return at + 8;
  }
  return putOther(handle, key, index, at);
}

/** @type {typeof put} */
function putOther(handle, key, index, at) {
  let length;
  if (typeof key === 'bigint') {
    if (key < -(2n ** 63n) || key >= 2n ** 64n) throw wrongValue('an integer key', 'from -2^63 to 2^64 - 1', key);
    stage.integers.setBigUint64(at, key, true);
    stage.lengths[index] = INTEGER;
    return at + 8;
  } else if (typeof key === 'string') {
    check.text('a key', key);
    if (3 * key.length > MAX_KEY_BYTES) return putOther(handle, bytes.encode(key), index, at);
    length = bytes.write(key, stage.data, at);
  } else if (bytes.isBytes(key)) {
    length = bytes.lengthOf(key);
    if (length > MAX_KEY_BYTES)
      return putOther(handle, backend.digest(handle, bytes.plainView(Uint8Array, key)), index, at);
    // A detached array has length 0, but cannot be copied.
    if (length > 0) stage.data.set(key, at);
  } else if (typeof key === 'number') {
    throw wrongValue('a key that is a number', 'a safe integer', key);
  } else {
    throw wrongType('a key', 'a number, a bigint, a string or a Uint8Array', key);
  }
  stage.lengths[index] = length;
  return at + length;
}

/** @type {(handle: number, key: unknown) => void} */
function stageKey(handle, key) {
  put(handle, key, 0, 0);
}

/**
 * The integer key that routes the same.
 * @type {(handle: number, key: unknown) => bigint}
 */
function digestOf(handle, key) {
  const length = put(handle, key, 0, 0);
  if (stage.lengths[0] === INTEGER) return stage.integers.getBigUint64(0, true);
  return backend.digest(handle, Uint8Array.from(stage.data.subarray(0, length)));
}

/**
 * Stages a node's name as if it were the `index`-th key, and returns its length.
 * @type {(name: unknown, index: number, at: number) => number}
 */
function putName(name, index, at) {
  if (typeof name !== 'string' || !putAscii(name, index, at))
    stage.lengths[index] = bytes.write(check.name(name), stage.data, at);
  return stage.lengths[index];
}

/** @type {(name: unknown) => void} */
function stageName(name) {
  putName(name, 0, 0);
}

/**
 * Stages a key and then names, and says whether all of them fit.
 * @type {(handle: number, key: unknown, names: string[]) => boolean}
 */
function stageKeyAndNames(handle, key, names) {
  let at = put(handle, key, 0, 0);
  for (let i = 0; i < names.length; i++) {
    if (i === MAX_NAMES || at + 3 * names[i].length > DATA_BYTES) return false;
    at += putName(names[i], i + 1, at);
  }
  return true;
}

/**
 * Stages a run of ASCII strings from `start` on with one call of the encoder, and returns how many: 0 if it is short.
 * @type {(keys: unknown[], start: number, most: number) => number}
 */
function putAsciiRun(keys, start, most) {
  const { lengths } = stage;
  let count = 0;
  let run = '';
  for (; count < most; count++) {
    const key = keys[start + count];
    if (typeof key !== 'string' || run.length + key.length > LAST_START) break;
    lengths[count] = key.length;
    run += key;
  }
  if (count < SHORT_RUN) return 0;
  // Any other character takes more bytes than one, and the stage has room to show it.
  return bytes.write(run, stage.data, 0) === run.length ? count : 0;
}

/**
 * Stages as many keys from `start` on as fit, and returns how many.
 * @type {(handle: number, keys: unknown[], start: number) => number}
 */
function stageKeys(handle, keys, start) {
  const most = Math.min(MAX_KEYS, keys.length - start);
  let count = putAsciiRun(keys, start, most);
  if (count > 0) return count;
  try {
    for (let at = 0; count < most && at <= LAST_START; count++) at = put(handle, keys[start + count], count, at);
  } catch (error) {
    throw located(`position ${start + count} of the keys`, error);
  }
  return count;
}

/** @type {(keys: unknown) => Iterable<unknown>} */
function iterableKeys(keys) {
  if (!check.isCollection(keys) || bytes.isBytes(keys)) {
    throw wrongType('the keys', 'an iterable of keys (for one key, use lookup)', keys);
  }
  return keys;
}

/**
 * Copies the keys, so that none of the caller's getters or iterators runs while some are staged.
 * @type {(keys: unknown) => unknown[]}
 */
const listKeys = (keys) => check.list('the number of keys', iterableKeys(keys));

/** @typedef {unknown[] | Uint32Array | BigUint64Array} Batch */

/** @type {(keys: unknown) => Batch} */
function batchOf(keys) {
  const kind = bytes.kindOf(keys);
  if (kind === 'Uint32Array') return bytes.plainView(Uint32Array, keys);
  if (kind === 'BigUint64Array' || kind === 'BigInt64Array') return bytes.plainView(BigUint64Array, keys);
  return listKeys(keys);
}

module.exports = { batchOf, digestOf, iterableKeys, listKeys, stageKey, stageKeyAndNames, stageKeys, stageName };
