'use strict';

const addon = require('./addon.js');
const { Balancer } = require('./balancer.js');
const { Cluster } = require('./cluster.js');
const { DxHash } = require('./dxhash.js');

const { kernel } = addon;
const version = addon.version();

module.exports = { Balancer, Cluster, DxHash, kernel, version };
