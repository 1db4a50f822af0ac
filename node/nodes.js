// From the ways of describing named nodes to the packed form that a back end reads.

'use strict';

const bytes = require('./bytes.js');
const check = require('./checks.js');
const { located, shown, wrongType, wrongValue } = require('./errors.js');

/** @typedef {import('./backend.js').PackedNodes} PackedNodes */
/** @typedef {{ name: string, weight?: number, zone?: string | null, address?: string | null }} Spec */

/** The core's limit. It is checked here too, so that a source with no end is refused. */
const MAX_NODES = 2 ** 24;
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
  /** @type {Spec['zone'][]} */
  const texts = [];
  for (const { name, zone, address } of specs) texts.push(name, zone, address);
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

/** @type {(node: unknown) => Spec} */
const specOfListed = (node) =>
  check.isRecord(node) ? specOf(node.name, node, RECORD_FIELDS) : { name: check.text("a node's name", node) };

/** @type {(count: number) => void} */
function requireFewEnough(count) {
  if (count > MAX_NODES) throw wrongValue('the number of nodes', 'at most 2^24', count);
}

/**
 * Packs a block at a time, since the specs of millions of nodes would not fit V8's heap.
 * @type {(nodes: Iterable<unknown>, specsOf: (block: any[], start: number) => Spec[]) => PackedNodes}
 */
function packBlocks(nodes, specsOf) {
  requireFewEnough(check.knownLength(nodes));
  /** @type {PackedNodes[]} */
  const blocks = [];
  let count = 0;
  for (const block of check.blocksOf(nodes)) {
    requireFewEnough(count + block.length);
    blocks.push(pack(specsOf(block, count)));
    count += block.length;
  }
  if (blocks.length === 1) return blocks[0];
  /** @type {(part: number) => ArrayBuffer} */
  const joined = (part) => bytes.join(blocks.map((block) => block[part]));
  return [new Uint8Array(joined(0)), new Int32Array(joined(1)), new Float64Array(joined(2)), new Uint8Array(joined(3))];
}

/** @type {(entries: [name: unknown, value: unknown][]) => Spec[]} */
const specsOfEntries = (entries) => entries.map(([name, value]) => specOf(name, value));

/**
 * Names or records, or an object or Map from names to weights or to objects of fields.
 * @type {(nodes: unknown) => PackedNodes}
 */
function packNodes(nodes) {
  if (check.isRecord(nodes)) return packBlocks(check.entries('the nodes', nodes), specsOfEntries);
  if (check.isMap(nodes)) return packBlocks(nodes, specsOfEntries);
  if (!check.isCollection(nodes) || bytes.isBytes(nodes)) {
    throw wrongType('the nodes', 'an iterable of names or records, an object or a Map', nodes);
  }
  return packBlocks(nodes, (block, start) => check.each('nodes', block, specOfListed, start));
}

module.exports = { NODE_FIELDS, packNode, packNodes };
