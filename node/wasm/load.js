// An `import` of the package would run before edge.mjs had handed its module over.

'use strict';

const { supply } = require('./compile.js');

/** @param {WebAssembly.Module} compiled */
exports.loadOn = (compiled) => {
  supply(compiled);
  return require('../index.js');
};
