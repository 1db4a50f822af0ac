// A router of store.py's store. Usage: node reader.mjs FOLDER. For each line of input it prints that key's value as JSON.

import { closeSync, mkdirSync, openSync, readFileSync, unlinkSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { Cluster, Plan } from 'dxhash';
import { createClient } from 'redis';

const folder = process.argv[2];
const loadPlan = () => Plan.fromJson(readFileSync(`${folder}/plan.json`));

/** @type {(url: string, shard: string, key: string) => Promise<string>} */
async function entryOn(url, shard, key) {
  const client = createClient({ url, socket: { reconnectStrategy: false, socketTimeout: 5000 } });
  try {
    // The calls below reject with the same error.
    await client.on('error', () => {}).connect();
    return (await client.hGet(shard, key)) ?? '';
  } finally {
    if (client.isOpen) client.destroy();
  }
}

/** @type {(key: string) => Promise<string | null>} */
async function get(key) {
  const [plan, cluster] = [loadPlan(), Cluster.fromJson(readFileSync(`${folder}/cluster.json`))];
  const marker = `${folder}/requests/${plan.fingerprint()}.${process.pid}.0`;
  closeSync(openSync(marker, 'w'));
  try {
    if (loadPlan().fingerprint() === plan.fingerprint()) {
      const nodes = plan.nodes(key).filter((name) => cluster.has(name) && !cluster.node(name).down);
      if (nodes.length === 0) throw new Error(`no node of ${key} is up`);
      const reads = nodes.map((name) => entryOn(cluster.node(name).address ?? name, `shard:${plan.itemOf(key)}`, key));
      const newest = (await Promise.all(reads)).sort()[reads.length - 1];
      return newest[20] === '+' ? newest.slice(21) : null;
    }
  } finally {
    unlinkSync(marker);
  }
  return get(key);
}

mkdirSync(`${folder}/requests`, { recursive: true });
for await (const key of createInterface({ input: process.stdin })) {
  console.log(JSON.stringify(await get(key).catch((error) => ({ error: error.message }))));
}
