// Typed arrays and UTF-8, on any runtime. Node's Buffer is used where there is one, since it is faster.

'use strict';

const { Buffer } = /** @type {{ Buffer?: BufferConstructor }} */ (globalThis);

/**
 * Reads a typed array's own state, which a subclass cannot override and which works across realms.
 * @type {<T>(name: string | symbol) => (array: unknown) => T}
 */
function intrinsic(name) {
  const getter = Object.getOwnPropertyDescriptor(Object.getPrototypeOf(Uint8Array.prototype), name)?.get;
  return Function.prototype.call.bind(/** @type {() => unknown} */ (getter));
}

/** @type {(value: unknown) => string | undefined} */
const kindOf = intrinsic(Symbol.toStringTag);
/** @type {(array: unknown) => number} */
const lengthOf = intrinsic('length');
/** @type {(array: unknown) => number} */
const offsetOf = intrinsic('byteOffset');
/** @type {(array: unknown) => ArrayBuffer} */
const bufferOf = intrinsic('buffer');

/**
 * @param {unknown} value
 * @returns {value is Uint8Array}
 */
const isBytes = (value) => kindOf(value) === 'Uint8Array';

/**
 * A view of a caller's typed array that runs none of the caller's code. A detached array is empty.
 * @type {<T>(Class: new (buffer: ArrayBuffer, offset: number, length: number) => T, array: unknown) => T}
 */
function plainView(Class, array) {
  const length = lengthOf(array);
  return length === 0 ? new Class(new ArrayBuffer(0), 0, 0) : new Class(bufferOf(array), offsetOf(array), length);
}

/**
 * @typedef {object} Bytes
 * @property {(length: number) => Uint8Array} allocate Has a buffer of its own, to be written whole.
 * @property {(buffer: ArrayBuffer, offset: number, length: number) => Uint8Array} view
 * @property {(text: string, view: Uint8Array, at: number) => number} write Returns the number of bytes.
 * @property {(text: string) => Uint8Array} encode
 * @property {(hex: string) => Uint8Array<ArrayBuffer>} fromHex For lower case.
 * @property {(buffer: ArrayBuffer, offset: number, length: number) => string} decode
 */

/** @type {(Buffer: BufferConstructor) => Bytes} */
const nodeBytes = (Buffer) => ({
  allocate: (length) => Buffer.allocUnsafeSlow(length),
  view: (buffer, offset, length) => Buffer.from(buffer, offset, length),
  write: (text, view, at) => /** @type {Buffer} */ (view).write(text, at),
  encode: (text) => Buffer.from(text),
  fromHex: (hex) => Buffer.from(hex, 'hex'),
  decode: (buffer, offset, length) => Buffer.from(buffer, offset, length).toString(),
});

/** @returns {Bytes} */
function webBytes() {
  const encoder = new TextEncoder();
  // A name may start with U+FEFF, which a decoder drops by default.
  const decoder = new TextDecoder('utf-8', { ignoreBOM: true });
  return {
    allocate: (length) => new Uint8Array(length),
    view: (buffer, offset, length) => new Uint8Array(buffer, offset, length),
    write: (text, view, at) => encoder.encodeInto(text, view.subarray(at)).written,
    encode: (text) => encoder.encode(text),
    fromHex(hex) {
      const digits = encoder.encode(hex).map((code) => (code < 97 ? code - 48 : code - 87));
      return new Uint8Array(digits.length / 2).map((_, i) => 16 * digits[2 * i] + digits[2 * i + 1]);
    },
    decode: (buffer, offset, length) => decoder.decode(new Uint8Array(buffer, offset, length)),
  };
}

const { allocate, view, write, encode, fromHex, decode } = Buffer ? nodeBytes(Buffer) : webBytes();

/**
 * A copy in memory that JavaScript owns, and so can transfer to a worker.
 * @type {(bytes: Uint8Array) => Uint8Array}
 */
function copy(bytes) {
  const owned = allocate(bytes.length);
  owned.set(bytes);
  return owned;
}

/**
 * The bytes of typed arrays, end to end.
 * @type {(arrays: ArrayBufferView[]) => ArrayBuffer}
 */
function join(arrays) {
  const joined = new Uint8Array(arrays.reduce((sum, array) => sum + array.byteLength, 0));
  let at = 0;
  for (const { buffer, byteOffset, byteLength } of arrays) {
    joined.set(new Uint8Array(buffer, byteOffset, byteLength), at);
    at += byteLength;
  }
  return joined.buffer;
}

module.exports = { allocate, copy, decode, encode, fromHex, isBytes, join, kindOf, lengthOf, plainView, view, write };
