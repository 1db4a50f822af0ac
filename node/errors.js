// Errors. All are made here, since those of an addon belong to another realm under test runners such as Jest.

'use strict';

/** @typedef {import('./index.js').ErrorCode} ErrorCode */

/** @type {(code: ErrorCode, message: string, options?: ErrorOptions) => Error} */
function failure(code, message, options) {
  const Class =
    code === 'ERR_DXHASH_INVALID_TYPE' ? TypeError : code === 'ERR_DXHASH_INVALID_VALUE' ? RangeError : Error;
  return Object.assign(new Class(message, options), { code });
}

/**
 * A panic or a trap.
 * @type {(cause: Error) => Error}
 */
const internal = (cause) => failure('ERR_DXHASH_INTERNAL', `internal error: ${cause.message}`, { cause });

/** @type {(value: unknown) => string} */
function shown(value) {
  if (typeof value === 'string') return JSON.stringify(value.slice(0, 80)) + (value.length > 80 ? '...' : '');
  if (typeof value === 'bigint') return `${value}n`;
  if (Object(value) !== value) return String(value);
  return `an instance of ${Object.getPrototypeOf(value)?.constructor?.name || 'Object'}`;
}

/** @type {(what: string, expected: string, value: unknown) => Error} */
const wrongType = (what, expected, value) =>
  failure('ERR_DXHASH_INVALID_TYPE', `${what} must be ${expected}, not ${shown(value)}`);

/** @type {(what: string, rule: string, value: unknown) => Error} */
const wrongValue = (what, rule, value) =>
  failure('ERR_DXHASH_INVALID_VALUE', `${what} must be ${rule}, not ${shown(value)}`);

/**
 * Says where in a collection the error of a check arose. Naming each item beforehand would cost more than checking it.
 * @type {(place: string, error: unknown) => unknown}
 */
function located(place, error) {
  const { code, message } = Object(error);
  return code === 'ERR_DXHASH_INVALID_TYPE' || code === 'ERR_DXHASH_INVALID_VALUE'
    ? failure(code, `${place}: ${message}`)
    : error;
}

/**
 * For a call that is valid, but nearly surely not what was meant. Edge runtimes may have an `emitWarning` that throws.
 * @type {(code: string, message: string) => void}
 */
function warn(code, message) {
  const { process } = globalThis;
  if (process?.versions?.node) process.emitWarning(`dxhash: ${message}`, { code });
  else console.warn(`dxhash: ${message}`);
}

module.exports = { failure, internal, located, shown, warn, wrongType, wrongValue };
