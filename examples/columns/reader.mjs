// Finds rows in the data set that shard.py wrote, by opening the files of one node only.
// Usage: node reader.mjs TARGET KEY_COLUMN < keys
// The keys are text, one a line. For each it prints a line of JSON with the key, its node and its rows.

import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { Cluster } from 'dxhash';
import { parquetReadObjects } from 'hyparquet';

const [target, keyColumn] = process.argv.slice(2);
if (!target || !keyColumn) {
  console.error('usage: node reader.mjs TARGET KEY_COLUMN < keys');
  process.exit(2);
}
const cluster = Cluster.fromJson(await readFile(join(target, 'cluster.json')));
const folders = new Map((await readdir(target)).map((name) => [decodeURIComponent(name), join(target, name)]));

/** @type {(node: string) => Promise<Map<string, object[]>>} */
async function rowsByKey(node) {
  const folder = folders.get(`node=${node}`);
  if (!folder) throw new Error(`${target} has no folder for ${node}`);
  const rows = new Map();
  for (const name of await readdir(folder)) {
    // In one read, since the removal of a node may replace the file between two.
    const file = new Uint8Array(await readFile(join(folder, name))).buffer;
    for (const row of await parquetReadObjects({ file })) {
      const key = row[keyColumn];
      // The text "42" and the integer 42 are different keys.
      if (typeof key !== 'string') throw new TypeError(`this reader needs a column of text, and ${keyColumn} is not`);
      if (!rows.has(key)) rows.set(key, []);
      rows.get(key).push(row);
    }
  }
  return rows;
}

const opened = new Map();
for await (const key of createInterface({ input: process.stdin })) {
  const node = cluster.lookup(key);
  if (!opened.has(node)) opened.set(node, await rowsByKey(node));
  const found = { key, node, rows: opened.get(node).get(key) ?? [] };
  console.log(JSON.stringify(found, (_, value) => (typeof value === 'bigint' ? String(value) : value)));
}
