// Loads the addon, or says how to build one.

'use strict';

const { ADDON } = require('./addon-path.js');

try {
  module.exports = require(ADDON);
} catch (cause) {
  const message =
    `dxhash has no addon that loads on ${process.platform}-${process.arch}. ` +
    `To build one, install Rust 1.95 or later and run: node ${JSON.stringify(require.resolve('./build.js'))}`;
  throw Object.assign(new Error(message, { cause }), { code: 'ERR_DXHASH_NO_ADDON' });
}
