// Hands keys to the addon through one buffer, so that no key costs an allocation or a call of its own.
//
// The stage is 32-bit words (the instance, the answer, then a length for each key) and then the
// keys' bytes, end to end. An integer key has the length INTEGER and eight little-endian bytes.

'use strict';

const { isBigInt64Array, isBigUint64Array, isUint8Array, isUint32Array } = require('node:util').types;
const addon = require('./addon.js');
const { isCollection, list, text, wrongType, wrongValue } = require('./checks.js');

const INSTANCE = 0;
const ANSWER = 1;
const LENGTHS = 2;
const MAX_KEYS = 1024;
const INTEGER = 0xffffffff;
/** A longer key is digested where it lies, and staged as that integer. */
const MAX_KEY_BYTES = 3072;
/** Up to here, copying characters one by one beats calling the encoder. */
const SHORT_STRING = 48;

const { stage: buffer, lookupStaged } = addon.connect();
const stage = new Uint8Array(buffer);
const words = new Uint32Array(buffer, 0, LENGTHS + MAX_KEYS);
const data = Buffer.from(buffer, words.byteLength);
const integers = new DataView(buffer, words.byteLength);
const LAST_START = data.length - MAX_KEY_BYTES;

/**
 * Stages the `index`-th key at byte `at`, and returns where the next goes.
 * @type {(instance: number, key: unknown, index: number, at: number) => number}
 */
function put(instance, key, index, at) {
  if (typeof key === 'string' && key.length <= SHORT_STRING) {
    const length = key.length;
    let seen = 0;
    for (let i = 0; i < length; i++) {
      const unit = key.charCodeAt(i);
      data[at + i] = unit;
      seen |= unit;
    }
    if (seen < 0x80) {
      words[LENGTHS + index] = length;
      return at + length;
    }
  } else if (typeof key === 'number' && Number.isSafeInteger(key)) {
    integers.setUint32(at, key, true);
    integers.setInt32(at + 4, Math.floor(key / 2 ** 32), true);
    words[LENGTHS + index] = INTEGER;
    return at + 8;
  }
  return putOther(instance, key, index, at);
}

/** @type {typeof put} */
function putOther(instance, key, index, at) {
  let length;
  if (typeof key === 'bigint') {
    if (key < -(2n ** 63n) || key >= 2n ** 64n) throw wrongValue('an integer key', 'from -2^63 to 2^64 - 1', key);
    integers.setBigUint64(at, key, true);
    words[LENGTHS + index] = INTEGER;
    return at + 8;
  } else if (typeof key === 'string') {
    text('a key', key);
    if (3 * key.length > MAX_KEY_BYTES) return putOther(instance, Buffer.from(key), index, at);
    length = data.write(key, at);
  } else if (isUint8Array(key)) {
    length = key.length;
    if (length > MAX_KEY_BYTES) return putOther(instance, addon.digestBytes(instance, key), index, at);
    // A detached array has length 0, but cannot be copied.
    if (length > 0) data.set(key, at);
  } else if (typeof key === 'number') {
    throw wrongValue('a key that is a number', 'a safe integer', key);
  } else {
    throw wrongType('a key', 'a number, a bigint, a string or a Uint8Array', key);
  }
  words[LENGTHS + index] = length;
  return at + length;
}

/**
 * The stage with this one key on it. Use it before any other code can run.
 * @type {(instance: number, key: unknown) => Uint8Array}
 */
function staged(instance, key) {
  put(instance, key, 0, 0);
  return stage;
}

/** @type {(instance: number, key: unknown) => number} */
function lookup(instance, key) {
  put(instance, key, 0, 0);
  words[INSTANCE] = instance;
  lookupStaged();
  return words[ANSWER];
}

/**
 * Copies the keys, so that none of the caller's getters or iterators runs while some are staged.
 * @type {(keys: unknown) => unknown[]}
 */
function listKeys(keys) {
  if (!isCollection(keys) || isUint8Array(keys) || keys instanceof String) {
    throw wrongType('the keys', 'an iterable of keys (for one key, use lookup)', keys);
  }
  return list('the number of keys', keys);
}

/** @type {(instance: number, keys: unknown[]) => BigUint64Array} */
function digests(instance, keys) {
  const out = new BigUint64Array(keys.length);
  for (let done = 0; done < keys.length; ) {
    const most = Math.min(MAX_KEYS, keys.length - done);
    let count = 0;
    for (let at = 0; count < most && at <= LAST_START; count++) at = put(instance, keys[done + count], count, at);
    addon.digestStaged(instance, stage, out.subarray(done, done + count));
    done += count;
  }
  return out;
}

/** @type {(instance: number, keys: unknown) => Uint32Array} */
function lookupMany(instance, keys) {
  const batch =
    isBigUint64Array(keys) || isBigInt64Array(keys) || isUint32Array(keys) ? keys : digests(instance, listKeys(keys));
  // The addon writes every answer, so zeroing them first would be wasted.
  const out = new Uint32Array(Buffer.allocUnsafeSlow(4 * batch.length).buffer);
  if (out.length === 0) return out;
  if (isUint32Array(batch)) addon.lookupNarrow(instance, batch, out);
  else addon.lookupWide(instance, new BigUint64Array(batch.buffer, batch.byteOffset, out.length), out);
  return out;
}

module.exports = { digests, listKeys, lookup, lookupMany, staged };
