// V8 ends a process whose heap is full. So a collection that is over a limit must be refused before it is copied.

'use strict';

const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const { test } = require('node:test');

/** What each call returns, or its error, in a process with a heap of 64 MB. */
function outcomes(calls) {
  const script = `
    const { Cluster, DxHash, Plan } = require(${JSON.stringify(require.resolve('dxhash'))});
    const cluster = new Cluster(['a', 'b']);
    const plan = new Plan(cluster, { items: [0], sizes: new Map([[0, 1]]) });
    function* count(end, entryOf = (i) => i) { for (let i = 0; i < end; i++) yield entryOf(i); }
    const mapOf = (end, value) => Object.assign(new Map(), { [Symbol.iterator]: () => count(end, (i) => [i, value]) });
    const objectOf = (end, value) => Object.assign({}, new Array(end).fill(value));
    console.log(JSON.stringify([${calls}].map((call) => {
      try { return call(); } catch (error) { return error.code + ': ' + error.message; }
    })));`;
  return JSON.parse(execFileSync(process.execPath, ['--max-old-space-size=64', '-e', script], { encoding: 'utf8' }));
}

function assertRefused(message, calls) {
  for (const [i, outcome] of outcomes(calls.map((call) => `() => ${call}`)).entries()) {
    assert.match(outcome, /^ERR_DXHASH_INVALID_VALUE/, calls[i]);
    assert.match(outcome, message, calls[i]);
  }
}

test('a plan reads no more entries than it can have', () => {
  assertRefused(/at most 65,536 items/, [
    'new Plan(cluster, { items: new Array(2e6).fill(0).map((_, i) => i) })',
    'new Plan(cluster, { items: count(Infinity) })',
    'new Plan(cluster, { items: count(Infinity), sizes: mapOf(Infinity, 1) })',
    'new Plan(cluster, { items: count(Infinity, String), sizes: objectOf(6e5, 1) })',
    "plan.rebalance(cluster, { items: count(Infinity), pins: mapOf(Infinity, ['a']) })",
    "Plan.adopt(cluster, mapOf(Infinity, ['a']), { items: count(Infinity) })",
    "Plan.adopt(cluster, new Array(2e6).fill(['a']), { shards: 2e6 })",
    'cluster.assign(count(Infinity))',
  ]);
  assertRefused(/no item 1/, [
    'new Plan(cluster, { items: [0], sizes: mapOf(Infinity, 1) })',
    "plan.rebalance(cluster, { pins: mapOf(Infinity, ['a']) })",
    "Plan.adopt(cluster, mapOf(Infinity, ['a']), { shards: 1 })",
  ]);
});

test('an array that is too long is refused unread', () => {
  assertRefused(/at most 2\^24/, ['new Cluster(new Array(2 ** 24 + 1))', 'cluster.sync(new Array(2 ** 24 + 1))']);
  assertRefused(/at most 2\^25/, [
    'cluster.lookupMany(new Int8Array(2 ** 25 + 1))',
    'DxHash.fromWeights(new Int8Array(2 ** 25 + 1))',
  ]);
});

test('many nodes, and a previous plan of many other items, need no room on the heap', () => {
  const calls = [
    "() => new Cluster(count(4e5, (i) => ({ name: 'n' + i, weight: i, zone: 'é' + i }))).node('n399999')",
    "() => [...cluster.assign([7], { previous: mapOf(6e5, ['b']) })]",
    "() => new Cluster(count(1e5, (i) => (i < 70000 ? 'n' + i : null)))",
  ];
  assert.deepEqual(outcomes(calls), [
    { name: 'n399999', weight: 399999, zone: 'é399999', address: null, down: false },
    [[7, ['b']]],
    "ERR_DXHASH_INVALID_TYPE: position 70000 of the nodes: a node's name must be a string, not null",
  ]);
});
