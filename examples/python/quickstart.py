"""Routes keys to three caches, and shows that few move when one fails."""

from dxhash import Cluster

caches = Cluster({"cache-1:11211": 1, "cache-2:11211": 1, "cache-3:11211": 2})
print("user:1234 is on", caches.lookup("user:1234"))
print("its replicas are", caches.replicas("user:1234", 2))

degraded = caches.copy()
degraded.mark_down("cache-1:11211")
keys = [f"user:{number}" for number in range(100_000)]
moved = len(caches.moves(degraded, keys)) / len(keys)
print(f"cache-1 fails: {moved:.1%} of the keys move (its share was {caches.shares()['cache-1:11211']:.1%})")
