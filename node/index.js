'use strict';

const backend = require('./backend.js');
const { Balancer } = require('./balancer.js');
const { Cluster } = require('./cluster.js');
const { DxHash } = require('./dxhash.js');
const { Plan } = require('./plan.js');

const { kernel } = backend;
const version = backend.version();

module.exports = { Balancer, Cluster, DxHash, Plan, kernel, version };
