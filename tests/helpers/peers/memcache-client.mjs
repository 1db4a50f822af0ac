// A `memcache` client that answers lines of JSON: ["get", KEYS] or ["set", VALUES], an object or a list of pairs.
// Usage: node memcache-client.mjs PACKAGE OPTIONS_AS_JSON SERVER...

import { createInterface } from 'node:readline';
import { Hasher } from 'dxhash/memcache';

const [clientPackage, options, ...nodes] = process.argv.slice(2);
const { Memcache } = await import(clientPackage);
const client = new Memcache({ nodes, hash: new Hasher(JSON.parse(options)) });

for await (const line of createInterface({ input: process.stdin })) {
  const [verb, argument] = JSON.parse(line);
  const found = {};
  if (verb === 'get') {
    for (const key of argument) found[key] = await client.get(key);
  } else {
    const pairs = Array.isArray(argument) ? argument : Object.entries(argument);
    for (const [key, value] of pairs) await client.set(key, value);
  }
  console.log(JSON.stringify(found));
}
await client.disconnect();
