// A plan's items, rows and options, checked and packed for the back ends. Reading them can run the caller's code.

'use strict';

const backend = require('./backend.js');
const bytes = require('./bytes.js');
const check = require('./checks.js');
const { located, shown, wrongType, wrongValue } = require('./errors.js');

/** @typedef {import('./backend.js').PlanItem} PlanItem */

const CHANGES = ['items', 'replicas', 'spreadZones', 'sizes', 'pins', 'tolerance'];

/**
 * Reads up to one entry more than a plan can have. The core then refuses a source that is too long, or has no end.
 * @type {<T>(source: Iterable<T>) => T[]}
 */
function gather(source) {
  const most = backend.planMostItems();
  const entries = [];
  for (const entry of source) {
    entries.push(entry);
    if (entries.length > most) break;
  }
  return entries;
}

/** @type {(item: unknown) => PlanItem} */
function packItem(item) {
  if (typeof item === 'string') return bytes.encode(check.text('an item', item));
  if (bytes.isBytes(item)) return bytes.plainView(Uint8Array, item).slice();
  if (typeof item !== 'number' && typeof item !== 'bigint')
    throw wrongType('an item', 'a number, a bigint, a string or a Uint8Array', item);
  if (typeof item === 'number' && !Number.isSafeInteger(item)) throw wrongValue('an item', 'a safe integer', item);
  if (item < -(2n ** 63n) || item >= 2n ** 64n) throw wrongValue('an integer item', 'from -2^63 to 2^64 - 1', item);
  return BigInt(item);
}

/**
 * Keeps each name once, since a plan can repeat a few names millions of times.
 * @type {(lists: string[][]) => import('./backend.js').PackedLists}
 */
function packLists(lists) {
  const lengths = Uint32Array.from(lists, (names) => names.length);
  const numbers = new Uint32Array(bytes.allocate(4 * lengths.reduce((sum, length) => sum + length, 0)).buffer);
  /** @type {Map<string, number>} */
  const known = new Map();
  let at = 0;
  for (const names of lists) {
    for (const name of names) {
      if (!known.has(name)) known.set(name, known.size);
      numbers[at++] = known.get(name) ?? 0;
    }
  }
  return [[...known.keys()], numbers, lengths];
}

/** @type {<T>(what: string, mapping: unknown, checkValue: (value: unknown) => T) => [PlanItem[], T[]]} */
function packMapping(what, mapping, checkValue) {
  if (!check.isMap(mapping) && !check.isRecord(mapping)) throw wrongType(what, 'a Map or an object', mapping);
  const entries = gather(check.isMap(mapping) ? mapping : check.entries(what, mapping));
  const values = entries.map(([item, value]) => {
    try {
      return checkValue(value);
    } catch (error) {
      throw located(`item ${shown(item)} of ${what}`, error);
    }
  });
  return [
    check.each(
      `items of ${what}`,
      entries.map(([item]) => item),
      packItem,
    ),
    values,
  ];
}

/** @type {(what: string, names: unknown) => string[]} */
function checkRow(what, names) {
  if (!Array.isArray(names)) throw wrongType(what, 'an array of names', names);
  return check.each('names', names, check.name);
}

/** @type {(what: string, rows: unknown) => import('./backend.js').PackedRows} */
function packRows(what, rows) {
  const [items, lists] = packMapping(what, rows, (names) => checkRow('its nodes', names));
  const [names, numbers, lengths] = packLists(lists);
  return { items, names, numbers, lengths };
}

/** @type {(items: unknown, hasSizes: boolean) => PlanItem[]} */
function packItems(items, hasSizes) {
  if (check.isMap(items) && !hasSizes)
    throw wrongValue('the items', 'a Map only with sizes (else pass its keys)', items);
  if (!check.isCollection(items) || bytes.isBytes(items)) throw wrongType('the items', 'an iterable of keys', items);
  return check.each('items', gather(check.isMap(items) ? items.keys() : items), packItem);
}

/** @type {(options: unknown, isNew: boolean) => import('./backend.js').PlanOptions} */
function packOptions(options, isNew) {
  const given = check.fields('the options', options, isNew ? ['shards', ...CHANGES] : CHANGES);
  const { shards = null, items = null, replicas = null, spreadZones = null, sizes, pins, tolerance = null } = given;
  const [sizedItems, numbers] =
    sizes === undefined || sizes === null ? [] : packMapping('sizes', sizes, (size) => check.number('a size', size));
  return {
    shards: check.nonZeroUint32('the number of shards', shards),
    items: items === null ? undefined : packItems(items, numbers !== undefined),
    replicas: check.nonZeroUint32('the number of replicas', replicas),
    spreadZones: spreadZones === null ? undefined : check.boolean('spreadZones', spreadZones),
    sizes: sizedItems && numbers && { items: sizedItems, sizes: Float64Array.from(numbers) },
    clearsSizes: sizes === null,
    pins: pins === undefined ? undefined : packRows('pins', pins ?? {}),
    tolerance: tolerance === null ? undefined : check.number('the tolerance', tolerance),
  };
}

module.exports = { checkRow, gather, packItem, packLists, packOptions, packRows };
