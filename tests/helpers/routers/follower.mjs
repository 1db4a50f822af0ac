// The Node twin of follower.c.

import { readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { DxHash } from 'dxhash';

let dx = new DxHash();
for await (const line of createInterface({ input: process.stdin })) {
  const [word, ...rest] = line.split(' ');
  if (word === 'snapshot') {
    dx = DxHash.fromBytes(readFileSync(rest.join(' ')));
    console.log(`at ${dx.fingerprint()}`);
  } else if (word === 'list') {
    const [fingerprint, _count, ...pairs] = rest;
    dx.apply(pairs.map((pair) => JSON.parse(pair)));
    const own = dx.fingerprint();
    console.log(own === BigInt(fingerprint) ? `at ${own}` : 'behind');
  } else {
    const [first, end] = rest.map(Number);
    const keys = Array.from({ length: end - first }, (_, offset) => `key:${first + offset}`);
    console.log(dx.lookupMany(keys).join(' '));
  }
}
