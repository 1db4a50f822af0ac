// The Node twin of peer.c.

import { readFileSync, writeFileSync } from 'node:fs';
import { Cluster, DxHash } from 'dxhash';

const placements = ['names', 'slots'];
const seed = 2n ** 64n - 1n;
if (process.argv[2] === 'write') {
  const dx = new DxHash(100, { seed, allocator: 'queue' });
  dx.remove(17);
  dx.add(300, 0.3);
  writeFileSync('array.dxhash', dx.toBytes());
  for (const placement of placements) {
    const cluster = new Cluster({ c: 3, a: 1, e: 5, b: 2, d: 4 }, { placement, seed });
    cluster.add('größer', 0.1 + 0.2);
    writeFileSync(`${placement}.json`, cluster.toJson());
  }
} else {
  const clusters = placements.map((placement) => Cluster.fromJson(readFileSync(`${placement}.json`)));
  const keys = Array.from({ length: 1000 }, (_, key) => `${key}`);
  for (const router of [DxHash.fromBytes(readFileSync('array.dxhash')), ...clusters]) {
    console.log([router.fingerprint(), ...router.lookupMany(keys)].join('\n'));
  }
}
