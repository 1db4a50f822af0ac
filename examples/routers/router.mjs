// Follows the controller's state in Redis, and routes each line of standard input.
// Usage: node router.mjs REDIS_URL [SECONDS_BETWEEN_CHECKS]

import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { Cluster } from 'dxhash';
import { createClient, RESP_TYPES } from 'redis';

const STATE = 'dxhash:state';
const CHANNEL = 'dxhash:changed';
const [url, seconds = '5'] = process.argv.slice(2);
const interval = 1000 * Number(seconds);
if (!url || !(interval > 0)) {
  console.error('usage: node router.mjs REDIS_URL [SECONDS_BETWEEN_CHECKS]');
  process.exit(1);
}
const patience = Math.min(1000 + 2 * interval, 10_000);

let cluster = new Cluster();
/** @type {Buffer | undefined} */
let seen;

/** @param {Buffer | null} stored */
function adopt(stored) {
  if (!stored || seen?.equals(stored)) return;
  seen = stored;
  try {
    cluster = Cluster.fromJson(stored);
    console.log(`fingerprint ${cluster.fingerprint().toString(16).padStart(16, '0')}`);
  } catch (error) {
    console.log(`keeping the last good state: ${/** @type {Error} */ (error).message}`);
  }
}

/**
 * A connection can stall and stay open, and the client would then wait for ever.
 * @type {<T>(reply: Promise<T>) => Promise<T>}
 */
const inTime = (reply) =>
  new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error(`no reply in ${patience} ms`)), patience);
    reply.then(resolve, reject).finally(() => clearTimeout(timer));
  });

/**
 * Follows the state until the connection fails. Under RESP 3 it carries the announcements too, so a read tests both.
 * @param {() => void} onRead
 */
async function followOnce(onRead) {
  let lookNow = () => {};
  const redis = createClient({ url, RESP: 3, socket: { reconnectStrategy: false } }).on('error', () => lookNow());
  // An announcement only says "look now". One can be lost, so the router also looks on a timer.
  const timer = setInterval(() => lookNow(), interval);
  try {
    await inTime(redis.connect());
    await inTime(redis.subscribe(CHANNEL, () => lookNow()));
    for (;;) {
      const due = new Promise((resolve) => {
        lookNow = () => resolve(undefined);
      });
      // As bytes, since decoding would hide damage.
      adopt(await inTime(redis.withTypeMapping({ [RESP_TYPES.BLOB_STRING]: Buffer }).get(STATE)));
      onRead();
      await due;
    }
  } finally {
    clearInterval(timer);
    if (redis.isOpen) redis.destroy();
  }
}

/** @param {() => void} onRead */
async function follow(onRead) {
  for (;;) {
    await followOnce(onRead).catch((error) => console.error(`Redis: ${error.message}`));
    await sleep(Math.min(interval, 1000));
  }
}

await new Promise((resolve) => follow(() => resolve(undefined)));

for await (const key of createInterface({ input: process.stdin })) {
  const [node] = cluster.replicas(key, 1);
  console.log(node ? `${key} -> ${node}` : `${key} has no node`);
}
process.exit();
