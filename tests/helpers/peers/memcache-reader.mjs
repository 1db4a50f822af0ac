// Prints, as JSON, which of some keys the servers have. A server that is down is then removed.
// Usage: node memcache-reader.mjs KEYS_AS_JSON OPTIONS_AS_JSON SERVER...

import { Hasher } from 'dxhash/memcache';
import { Memcache } from 'memcache';

const [keys, options, ...nodes] = process.argv.slice(2);
const client = new Memcache({ nodes, hash: new Hasher(JSON.parse(options)) });
client.on('error', () => {});
const found = {};
for (const key of JSON.parse(keys)) {
  found[key] = await client.get(key).catch(() => client.removeNode(client.hash.getNodesByKey(key)[0].id));
}
console.log(JSON.stringify(found));
await client.disconnect();
