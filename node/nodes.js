// From the ways of describing named nodes to the packed form that a back end reads.

'use strict';

const bytes = require('./bytes.js');
const check = require('./checks.js');
const { located, shown, wrongType } = require('./errors.js');

/** @typedef {import('./backend.js').PackedNodes} PackedNodes */
/** @typedef {{ name: string, weight?: number, zone?: string | null, address?: string | null }} Spec */

const NODE_FIELDS = ['weight', 'zone', 'address'];
const RECORD_FIELDS = ['name', ...NODE_FIELDS];

/** @type {(what: string, value: unknown) => string | null | undefined} */
const textIfAny = (what, value) => (value === undefined || value === null ? value : check.text(what, value));

/**
 * A node from its name, and its weight or an object of its fields.
 * @type {(name: unknown, value: unknown, known?: string[]) => Spec}
 */
function specOf(name, value, known = NODE_FIELDS) {
  const checked = check.text("a node's name", name);
  try {
    if (!check.isRecord(value)) return { name: checked, weight: check.number('a weight', value) };
    const { weight, zone, address } = check.fields('a node', value, known);
    return {
      name: checked,
      weight: weight === undefined ? weight : check.number('a weight', weight),
      zone: textIfAny('a zone', zone),
      address: textIfAny('an address', address),
    };
  } catch (error) {
    throw located(`node ${shown(name)}`, error);
  }
}

/** @type {(specs: Spec[]) => PackedNodes} */
function pack(specs) {
  const texts = specs.flatMap(({ name, zone, address }) => [name, zone, address]);
  const joined = texts.join('');
  const encoded = bytes.encode(joined);
  const isAscii = encoded.length === joined.length;
  const lengths = texts.map((text) => (typeof text === 'string' ? (isAscii ? text : bytes.encode(text)).length : -1));
  const omitted = specs.map(
    ({ weight, zone, address }) =>
      (weight === undefined ? 1 : 0) | (zone === undefined ? 2 : 0) | (address === undefined ? 4 : 0),
  );
  const weights = specs.map(({ weight = 1 }) => weight);
  return [encoded, new Int32Array(lengths), new Float64Array(weights), new Uint8Array(omitted)];
}

/** @type {(name: unknown, value: unknown) => PackedNodes} */
const packNode = (name, value) => pack([specOf(name, value)]);

/**
 * Names or records, or an object or Map from names to weights or to objects of fields.
 * @type {(nodes: unknown) => PackedNodes}
 */
function packNodes(nodes) {
  const entries = check.isRecord(nodes) ? check.entries('the nodes', nodes) : check.isMap(nodes) ? [...nodes] : null;
  if (entries) return pack(entries.map(([name, value]) => specOf(name, value)));
  if (!check.isCollection(nodes) || bytes.isBytes(nodes)) {
    throw wrongType('the nodes', 'an iterable of names or records, an object or a Map', nodes);
  }
  return pack(
    check.each('nodes', nodes, (node) =>
      check.isRecord(node) ? specOf(node.name, node, RECORD_FIELDS) : { name: check.text("a node's name", node) },
    ),
  );
}

module.exports = { NODE_FIELDS, packNode, packNodes };
