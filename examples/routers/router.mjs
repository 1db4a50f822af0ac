// Follows the controller's state in Redis, and routes each line of standard input.
// Usage: node router.mjs REDIS_URL [SECONDS_BETWEEN_CHECKS]

import { createInterface } from 'node:readline';
import { Cluster } from 'dxhash';
import { createClient, RESP_TYPES } from 'redis';

const STATE = 'dxhash:state';
const CHANNEL = 'dxhash:changed';
const [url, seconds = '5'] = process.argv.slice(2);
if (!url) {
  console.error('usage: node router.mjs REDIS_URL [SECONDS_BETWEEN_CHECKS]');
  process.exit(1);
}

/** @param {Error} error */
const report = (error) => console.error(`Redis: ${error.message}`);
const redis = createClient({ url, disableOfflineQueue: true }).on('error', report);
const announcements = redis.duplicate().on('error', report);
let cluster = new Cluster();
/** @type {Buffer | undefined} */
let seen;

async function refresh() {
  // As bytes, since decoding would hide damage.
  const stored = await redis
    .withTypeMapping({ [RESP_TYPES.BLOB_STRING]: Buffer })
    .get(STATE)
    .catch(report);
  if (!stored || seen?.equals(stored)) return;
  seen = stored;
  try {
    cluster = Cluster.fromJson(stored);
    console.log(`fingerprint ${cluster.fingerprint().toString(16).padStart(16, '0')}`);
  } catch (error) {
    console.log(`keeping the last good state: ${/** @type {Error} */ (error).message}`);
  }
}

// An announcement only says "look now". One can be lost, so the router also looks on a timer.
await Promise.all([redis.connect(), announcements.connect()]);
await announcements.subscribe(CHANNEL, refresh);
setInterval(refresh, 1000 * Number(seconds));
await refresh();

for await (const key of createInterface({ input: process.stdin })) {
  const [node] = cluster.replicas(key, 1);
  console.log(node ? `${key} -> ${node}` : `${key} has no node`);
}
process.exit();
