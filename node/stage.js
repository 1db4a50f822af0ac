// The stage: memory that JavaScript and a back end share, so that no key costs an allocation or a call of its own.
// Only this file knows its layout. A back end is handed the arrays.

'use strict';

const bytes = require('./bytes.js');

const MAX_KEYS = 1024;
const DATA_BYTES = 32768;
const STAGE_BYTES = DATA_BYTES + 8 * MAX_KEYS;

/**
 * @typedef {object} Stage
 * @property {Uint8Array} data The keys' bytes, end to end.
 * @property {DataView} integers The same bytes.
 * @property {Int32Array} lengths One for each key. A negative one marks an integer: eight little-endian bytes.
 * @property {Uint32Array} answers As many as there can be keys.
 */

/** @type {(buffer: ArrayBuffer, start: number) => Stage} */
const stageIn = (buffer, start) => ({
  data: bytes.view(buffer, start, DATA_BYTES),
  integers: new DataView(buffer, start, DATA_BYTES),
  lengths: new Int32Array(buffer, start + DATA_BYTES, MAX_KEYS),
  answers: new Uint32Array(buffer, start + DATA_BYTES + 4 * MAX_KEYS, MAX_KEYS),
});

module.exports = { DATA_BYTES, MAX_KEYS, STAGE_BYTES, stageIn };
