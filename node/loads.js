// Checks the arguments of bounded loads, for a Balancer and for `lookupBounded`.

'use strict';

const bytes = require('./bytes.js');
const check = require('./checks.js');
const { located, shown, wrongType, wrongValue } = require('./errors.js');

/** @type {string[]} */
const NO_NAMES = [];

/**
 * Names that are given in place of the options, as Python's `lease` takes them. Any iterable but an array or a Set may be
 * a callback's surplus argument, such as the headers of a request, so it counts only if it holds nothing but strings.
 * @type {(given: Iterable<unknown>) => string[]}
 */
function bareNames(given) {
  if (bytes.kindOf(given) !== undefined) return NO_NAMES;
  const items = check.list('the number of excluded names', given);
  const isMeant = Array.isArray(given) || Object.prototype.toString.call(given) === '[object Set]';
  if (!isMeant && items.some((item) => typeof item !== 'string')) return NO_NAMES;
  return check.each('excluded names', items, check.name);
}

/** @type {(options: unknown) => string[]} */
function excludedNames(options) {
  const exclude = check.option(options, 'exclude', NO_NAMES);
  if (exclude === NO_NAMES) return check.isCollection(options) ? bareNames(options) : NO_NAMES;
  if (!check.isCollection(exclude)) throw wrongType('exclude', 'an iterable of names', exclude);
  return check.each('excluded names', exclude, check.name);
}

/** @type {(options: Record<string, unknown>) => import('./backend.js').Limits} */
const limitsOf = ({ factor = 1.25, minLoad = 0, maxLoad = null }) => ({
  factor: check.number('the factor', factor),
  minLoad: check.uint64('minLoad', minLoad),
  maxLoad: maxLoad === null || maxLoad === Infinity ? undefined : check.uint64('maxLoad', maxLoad),
});

/** @type {(loads: unknown) => [name: unknown, load: unknown][]} */
function entriesOf(loads) {
  if (check.isMap(loads)) return [...Map.prototype.entries.call(loads)];
  if (check.isRecord(loads)) return check.namesIn('the loads', loads).map((name) => [name, loads[name]]);
  throw wrongType('the loads', 'an object or a Map from names to numbers', loads);
}

/**
 * The array that the core takes.
 * @type {(entries: ReturnType<typeof entriesOf>, nodes: { indexes: Map<string, number>, limit: number }) => Float64Array}
 */
function byIndex(entries, { indexes, limit }) {
  const loads = new Float64Array(limit);
  let matched = entries.length === 0 || limit === 0;
  for (const [name, load] of entries) {
    if (typeof name !== 'string') throw located('the loads', wrongType("a node's name", 'a string', name));
    const index = indexes.get(name);
    if (index === undefined) continue;
    if (typeof load !== 'number') throw located(`node ${shown(name)}`, wrongType('a load', 'a number', load));
    loads[index] = load;
    matched = true;
  }
  if (!matched) throw wrongValue('at least one name in the loads', "a node's name", entries[0][0]);
  return loads;
}

module.exports = { byIndex, entriesOf, excludedNames, limitsOf };
