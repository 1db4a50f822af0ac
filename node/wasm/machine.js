// The running WebAssembly module: its memory, its errors and its one callback.

'use strict';

const bytes = require('../bytes.js');
const { failure, internal } = require('../errors.js');
const { STAGE_BYTES, stageIn } = require('../stage.js');
const { compile } = require('./compile.js');
const { CODES_BY_STATUS, STRUCTS } = require('./layout.js');

const { DxHashText } = STRUCTS;

/** @type {(first: number, second: number) => void} */
let listener;
const { exports: all } = new WebAssembly.Instance(compile(), {
  host: { callback: (/** @type {number} */ first, /** @type {number} */ second) => listener(first, second) },
});

/**
 * The functions of dxhash.h. A 64-bit integer is a bigint. A struct goes by its address, and a pointer comes back signed.
 * @type {Record<string, (...values: (number | bigint | boolean)[]) => number>}
 */
const c = /** @type {never} */ (all);
const memory = /** @type {WebAssembly.Memory} */ (all.memory);
const stackPointer = /** @type {WebAssembly.Global} */ (all.__stack_pointer);
const STACK_TOP = stackPointer.value;

/** Room for the struct or number that a call gives out. */
const OUT = c.dxhash_alloc(Math.max(...Object.values(STRUCTS).map((struct) => struct.bytes)));
const STAGE = c.dxhash_alloc(STAGE_BYTES);
const stage = stageIn(memory.buffer, STAGE);
let whole = new DataView(memory.buffer);

/** All of the memory. Growing it detaches every view, so they are made anew. */
function heap() {
  if (stage.answers.length === 0) {
    Object.assign(stage, stageIn(memory.buffer, STAGE));
    whole = new DataView(memory.buffer);
  }
  return whole;
}

/** @type {(address: number) => number} */
const wordAt = (address) => heap().getUint32(address, true);

/** @type {(address: number, count: number) => Uint32Array} */
const wordsAt = (address, count) => new Uint32Array(memory.buffer, address, count);

/**
 * Reads a DxHashText that is known to be there.
 * @type {(address: number) => string}
 */
const textAt = (address) =>
  bytes.decode(memory.buffer, wordAt(address + DxHashText.data), wordAt(address + DxHashText.length));

/** @type {(address: number) => string} */
function stringAt(address) {
  const start = address >>> 0;
  return bytes.decode(memory.buffer, start, new Uint8Array(memory.buffer, start).indexOf(0));
}

/** @type {[address: number, size: number][]} */
const lent = [];

/**
 * Memory until the end of the present call.
 * @type {(size: number) => number}
 */
function lend(size) {
  const room = Math.max(size, 1);
  const address = room < 2 ** 31 ? c.dxhash_alloc(room) >>> 0 : 0;
  if (address === 0) throw failure('ERR_DXHASH_OUT_OF_MEMORY', `out of memory: the call needs ${size} more bytes`);
  lent.push([address, room]);
  heap();
  return address;
}

/** @type {(array: ArrayBufferView) => number} */
function lendCopy(array) {
  const address = lend(array.byteLength);
  new Uint8Array(memory.buffer, address).set(new Uint8Array(array.buffer, array.byteOffset, array.byteLength));
  return address;
}

function lastFailure() {
  heap();
  return failure(CODES_BY_STATUS[c.dxhash_last_status()] ?? 'ERR_DXHASH_INTERNAL', stringAt(c.dxhash_last_message()));
}

/** @type {(status: number) => void} */
function succeed(status) {
  if (status !== 0) throw lastFailure();
}

/**
 * An ID or index, unless it is DXHASH_NONE.
 * @type {(answer: number) => number}
 */
function found(answer) {
  if (answer === -1) throw lastFailure();
  return answer;
}

/**
 * A panic is a trap here. It does not unwind, so the stack is put back by hand.
 * @type {(error: unknown) => unknown}
 */
function recover(error) {
  stackPointer.value = STACK_TOP;
  heap();
  return error instanceof WebAssembly.RuntimeError ? internal(error) : error;
}

/** @type {(call: (...values: unknown[]) => unknown) => typeof call} */
const guarded =
  (call) =>
  (...values) => {
    try {
      return call(...values);
    } catch (error) {
      throw recover(error);
    } finally {
      if (lent.length > 0) for (const [address, size] of lent.splice(0)) c.dxhash_dealloc(address, size);
      heap();
    }
  };

/**
 * A C callback that hands `hear` the two arguments after its context.
 * @type {(hear: typeof listener) => number}
 */
function callback(hear) {
  listener = hear;
  return c.dxhash_host_callback();
}

/**
 * The same for a callback whose second argument is a weight.
 * @type {(hear: typeof listener) => number}
 */
function weightCallback(hear) {
  listener = hear;
  return c.dxhash_host_weight_callback();
}

module.exports = {
  OUT,
  c,
  callback,
  found,
  guarded,
  heap,
  lastFailure,
  lend,
  lendCopy,
  memory,
  recover,
  stage,
  stringAt,
  succeed,
  textAt,
  weightCallback,
  wordAt,
  wordsAt,
};
