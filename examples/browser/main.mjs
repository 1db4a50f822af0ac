// Shows each node's load, and how many keys a change moves beside the fewest that it could.

import { Cluster } from 'dxhash';

const keys = Array.from({ length: 100_000 }, (_, number) => `user:${number}`);
const cluster = new Cluster({ 'cache-1': 1, 'cache-2': 1, 'cache-3': 1, 'cache-4': 2 });
/** @type {Map<string, Element>} */
const rows = new Map();

/** @type {<T extends Element = HTMLElement>(selector: string, within?: ParentNode) => T} */
const find = (selector, within = document) => /** @type {never} */ (within.querySelector(selector));
/** @param {number} fraction */
const percent = (fraction) => `${(100 * fraction).toFixed(1)}%`;
/** @param {Cluster} version */
const sharesOf = (version) => new Map(Object.entries(version.shares()));

/** @type {(what: string, apply: (next: Cluster) => void) => void} */
function change(what, apply) {
  try {
    const next = cluster.copy();
    apply(next);
    const moved = cluster.moves(next, keys).length / keys.length;
    const before = sharesOf(cluster);
    let ideal = 0;
    for (const [name, share] of sharesOf(next)) ideal += Math.max(0, share - (before.get(name) ?? 0));
    cluster.copyFrom(next);
    find('#moved').textContent = `${what}: ${percent(moved)} of the keys moved. The ideal is ${percent(ideal)}.`;
    find('#error').textContent = '';
  } catch (error) {
    find('#error').textContent = `Nothing changed: ${/** @type {Error} */ (error).message}.`;
  }
  draw();
}

/** @param {string} name */
function addRow(name) {
  const template = /** @type {HTMLTemplateElement} */ (find('#row'));
  const row = document.importNode(find('tr', template.content), true);
  const weight = /** @type {HTMLInputElement} */ (find('input', row));
  find('th', row).textContent = name;
  weight.onchange = () => change(`Reweighted ${name}`, (next) => next.setWeight(name, weight.valueAsNumber));
  find('button', row).onclick = () =>
    cluster.node(name).down
      ? change(`Restored ${name}`, (next) => next.markUp(name))
      : change(`Failed ${name}`, (next) => next.markDown(name));
  find('#nodes').append(row);
  rows.set(name, row);
  return row;
}

function draw() {
  /** @type {Map<string, number>} */
  const loads = new Map();
  for (const name of cluster.lookupMany(keys)) loads.set(name, (loads.get(name) ?? 0) + 1);
  const shares = sharesOf(cluster);
  const fullWidth = 1.05 * Math.max(...shares.values());
  for (const name of cluster) {
    const [row, load] = [rows.get(name) ?? addRow(name), loads.get(name) ?? 0];
    const { weight, down } = cluster.node(name);
    row.classList.toggle('down', down);
    /** @type {HTMLInputElement} */ (find('input', row)).valueAsNumber = weight;
    find('.bar', row).style.width = percent(load / keys.length / fullWidth);
    find('.share', row).style.left = percent((shares.get(name) ?? 0) / fullWidth);
    find('.count', row).textContent = load.toLocaleString('en');
    find('button', row).textContent = down ? 'restore' : 'fail';
  }
}

find('#add').onsubmit = (event) => {
  event.preventDefault();
  const input = /** @type {HTMLInputElement} */ (find('#name'));
  change(`Added ${input.value}`, (next) => next.add(input.value));
  if (cluster.has(input.value)) input.value = '';
};
draw();
