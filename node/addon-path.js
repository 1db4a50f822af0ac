'use strict';

const path = require('node:path');

exports.ADDON = path.join(__dirname, `dxhash.${process.platform}-${process.arch}.node`);
