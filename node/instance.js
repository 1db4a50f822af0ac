// Ties the life of an instance in the addon to an object here.

'use strict';

const addon = require('./addon.js');

class Instance {
  /** @param {number} number */
  constructor(number) {
    this.number = number;
    this.owner = addon.own(number);
  }
}

module.exports = { Instance };
