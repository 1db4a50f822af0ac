// The back end that calls bindings/node. Requiring it throws where no addon loads.

'use strict';

const { ADDON } = require('./addon-path.js');
const bytes = require('./bytes.js');
const { failure, internal } = require('./errors.js');
const { STAGE_BYTES, stageIn } = require('./stage.js');

/** @typedef {typeof import('./backend.js')} Backend */
/** @typedef {'lookup' | 'replicas' | 'acquire' | 'release' | 'clusterPartition' | 'planRoute'} QuickCall */

const loaded = { exports: {} };
// Bundlers refuse to `require` an addon.
/** @type {NodeJS.Process & { dlopen(module: object, path: string): void }} */ (globalThis.process).dlopen(
  loaded,
  ADDON,
);
const addon = /** @type {Backend & { connect(...arrays: ArrayBufferView[]): Record<QuickCall, () => void> }} */ (
  loaded.exports
);

const stage = stageIn(new ArrayBuffer(STAGE_BYTES), 0);
/** The arguments of a quick call, and then its result. A value that crosses costs about as much as a lookup. */
const registers = new Uint32Array(new ArrayBuffer(12));
const { lookup, replicas, acquire, release, clusterPartition, planRoute } = addon.connect(
  stage.data,
  stage.lengths,
  stage.answers,
  registers,
);

/** @type {(thrown: unknown) => Error} */
function translate(thrown) {
  const error = Object(thrown);
  return error.code?.startsWith('ERR_DXHASH_') ? failure(error.code, error.message) : internal(error);
}

/** @type {(call: (...values: unknown[]) => unknown) => typeof call} */
const guarded =
  (call) =>
  (...values) => {
    try {
      return call(...values);
    } catch (error) {
      throw translate(error);
    }
  };

/** @type {(call: () => void, first: number, second: number, third: number) => number} */
function quickly(call, first, second, third) {
  registers[0] = first;
  registers[1] = second;
  registers[2] = third;
  try {
    call();
  } catch (error) {
    throw translate(error);
  }
  return registers[0];
}

/** @type {Backend} */
const calls = Object.create(null);
for (const [name, call] of Object.entries(loaded.exports)) Object.assign(calls, { [name]: guarded(call) });

/** @type {Backend} */
module.exports = {
  ...calls,
  stage,
  lookup: (handle) => quickly(lookup, handle, 0, 0),
  replicas: (handle, count, spreadZones) => quickly(replicas, handle, count, spreadZones ? 1 : 0),
  acquire: (loads, cluster, excluded) => quickly(acquire, loads, cluster, excluded),
  release: (loads) => quickly(release, loads, 0, 0),
  clusterPartition: (handle) => quickly(clusterPartition, handle, 0, 0),
  planRoute: (handle) => quickly(planRoute, handle, 0, 0),
  dxhashToBytes: (handle) => bytes.copy(calls.dxhashToBytes(handle)),
};
