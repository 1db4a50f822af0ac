// Routes keys to three caches, and shows that few move when one fails.

import { Cluster } from 'dxhash';

const caches = new Cluster({ 'cache-1:11211': 1, 'cache-2:11211': 1, 'cache-3:11211': 2 });
console.log('user:1234 is on', caches.lookup('user:1234'));
console.log('its replicas are', caches.replicas('user:1234', 2));

const degraded = caches.copy();
degraded.markDown('cache-1:11211');
const keys = Array.from({ length: 100_000 }, (_, number) => `user:${number}`);
/** @param {number} fraction */
const percent = (fraction) => `${(100 * fraction).toFixed(1)}%`;
const moved = percent(caches.moves(degraded, keys).length / keys.length);
console.log(`cache-1 fails: ${moved} of the keys move (its share was ${percent(caches.shares()['cache-1:11211'])})`);
