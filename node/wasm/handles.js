// A handle is a pointer, with its type in the two bits that alignment leaves free.

'use strict';

const { OUT, c, succeed, wordAt } = require('./machine.js');

const [DXHASH, CLUSTER, LOADS, PLAN] = [0, 1, 2, 3];
const PREFIXES = ['dxhash', 'dxhash_cluster', 'dxhash_loads', 'dxhash_plan'];

/** @type {(handle: number) => number} */
const at = (handle) => handle & ~3;
/** @type {(handle: number) => number} */
const typeOf = (handle) => handle & 3;

/**
 * Calls the function that has this name for each type of handle.
 * @type {(name: string, handle: number, ...values: number[]) => number}
 */
const method = (name, handle, ...values) => c[`${PREFIXES[typeOf(handle)]}_${name}`](at(handle), ...values);

/** @type {(type: number, status: number) => number} */
function made(type, status) {
  succeed(status);
  return wordAt(OUT) | type;
}

module.exports = { CLUSTER, DXHASH, LOADS, PLAN, at, made, method, typeOf };
