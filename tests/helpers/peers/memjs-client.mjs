// A memjs client that answers lines of JSON: ["get", KEYS], ["set", VALUES] or ["wait out the failover"].
// Usage: node memjs-client.mjs OPTIONS_AS_JSON SERVER...

import { createInterface } from 'node:readline';
import { withDxHash } from 'dxhash/memjs';
import memjs from 'memjs';

const [options, ...addresses] = process.argv.slice(2);
const settings = { failover: true, failoverTime: 3600, retries: 1, timeout: 20, logger: { log() {} } };
const sockets = addresses.map((path) => new memjs.Server('', path, '', '', settings));
const plain = addresses[0].startsWith('/')
  ? new memjs.Client(sockets, settings)
  : memjs.Client.create(addresses.join(), settings);
const client = withDxHash(plain, JSON.parse(options));

for await (const line of createInterface({ input: process.stdin })) {
  const [verb, argument] = JSON.parse(line);
  const found = {};
  if (verb === 'get') {
    for (const key of argument) found[key] = (await client.get(key)).value?.toString();
  } else if (verb === 'set') {
    for (const [key, value] of Object.entries(argument)) await client.set(key, value);
  } else {
    for (const server of client.servers) server.wakeupAt &&= Date.now() - 1;
  }
  console.log(JSON.stringify(found));
}
client.close();
