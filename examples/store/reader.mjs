// A router of store.py's store. Usage: node reader.mjs FOLDER. For each line of input it prints that key's value as JSON:
// a string, null if it has none, or {"base64": ...} if it is not UTF-8.

import { isUtf8 } from 'node:buffer';
import { closeSync, mkdirSync, openSync, readFileSync, unlinkSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { Cluster, Plan } from 'dxhash';
import { createClient, RESP_TYPES } from 'redis';

const folder = process.argv[2];
const loadPlan = () => Plan.fromJson(readFileSync(`${folder}/plan.json`));

/** @type {(url: string, shard: string, key: string) => Promise<Buffer>} */
async function entryOn(url, shard, key) {
  const client = createClient({ url, socket: { reconnectStrategy: false, socketTimeout: 5000 } });
  try {
    // The calls below reject with the same error.
    await client.on('error', () => {}).connect();
    const entry = await client.withTypeMapping({ [RESP_TYPES.BLOB_STRING]: Buffer }).hGet(shard, key);
    return entry ?? Buffer.alloc(0);
  } finally {
    if (client.isOpen) client.destroy();
  }
}

/** @type {(key: string) => Promise<Buffer | null>} */
async function get(key) {
  const [plan, cluster] = [loadPlan(), Cluster.fromJson(readFileSync(`${folder}/cluster.json`))];
  const marker = `${folder}/requests/${plan.fingerprint()}.${process.pid}.0`;
  closeSync(openSync(marker, 'w'));
  try {
    if (loadPlan().fingerprint() === plan.fingerprint()) {
      const nodes = plan.nodes(key).filter((name) => cluster.has(name) && !cluster.node(name).down);
      if (nodes.length === 0) throw new Error(`no node of ${key} is up`);
      const reads = nodes.map((name) => entryOn(cluster.node(name).address ?? name, `shard:${plan.itemOf(key)}`, key));
      const newest = (await Promise.all(reads)).sort(Buffer.compare)[reads.length - 1];
      return newest.toString('latin1', 20, 21) === '+' ? newest.subarray(21) : null;
    }
  } finally {
    unlinkSync(marker);
  }
  return get(key);
}

/** @type {(value: Buffer | null) => string | { base64: string } | null} */
function printable(value) {
  if (value === null) return null;
  return isUtf8(value) ? value.toString() : { base64: value.toString('base64') };
}

mkdirSync(`${folder}/requests`, { recursive: true });
for await (const key of createInterface({ input: process.stdin })) {
  const answer = await get(key).then(printable, (error) => ({ error: error.message }));
  console.log(JSON.stringify(answer));
}
