// From the ways of describing named nodes to the packed form that the addon reads.

'use strict';

const { isMap, isUint8Array } = require('node:util').types;
const check = require('./checks.js');

const NODE_FIELDS = ['weight', 'zone', 'address'];
const ABSENT = 0xffffffff;

/** @type {(entries: [name: unknown, fields: Record<string, unknown>][]) => import('./addon.js').PackedNodes} */
function pack(entries) {
  const lengths = new Uint32Array(3 * entries.length).fill(ABSENT);
  const weights = new Float64Array(entries.length);
  /** @type {string[]} */
  const texts = [];
  /** @type {(place: number, text: string) => void} */
  const add = (place, text) => {
    lengths[place] = Buffer.byteLength(text);
    texts.push(text);
  };
  entries.forEach(([name, { weight = 1, zone = null, address = null }], i) => {
    add(3 * i, check.text("a node's name", name));
    if (zone !== null) add(3 * i + 1, check.text('a zone', zone));
    if (address !== null) add(3 * i + 2, check.text('an address', address));
    weights[i] = check.number('a weight', weight);
  });
  return [Buffer.from(texts.join('')), lengths, weights];
}

/**
 * Names, or an object or Map from names to weights or to objects of fields.
 * @type {(nodes: unknown) => import('./addon.js').PackedNodes}
 */
function packNodes(nodes) {
  const entries = isMap(nodes) ? [...nodes] : check.isRecord(nodes) ? Object.entries(nodes) : null;
  if (entries) {
    return pack(
      entries.map(([name, value]) => [
        name,
        check.isRecord(value)
          ? check.fields('a node', value, NODE_FIELDS)
          : { weight: check.number('a weight', value) },
      ]),
    );
  }
  if (!check.isCollection(nodes) || isUint8Array(nodes) || nodes instanceof String) {
    throw check.wrongType('the nodes', 'an iterable of names, an object or a Map', nodes);
  }

  return pack(check.list('the number of nodes', nodes).map((name) => [name, {}]));
}

module.exports = { NODE_FIELDS, pack, packNodes };
