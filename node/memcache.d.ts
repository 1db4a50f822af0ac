/** What the provider needs of the client's `MemcacheNode`. */
export interface Server {
  readonly id: string;
  readonly weight: number;
}

export interface HasherOptions<Weights = Record<string, number>> {
  /**
   * By server, spelled in any way that the client takes. One that is not listed keeps the weight that the client gave
   * it. A weight that no server has taken by the first lookup gives a process warning, `DXHASH_UNUSED_WEIGHT`.
   */
  weights?: { readonly [Name in keyof Weights]: number };
  seed?: number | bigint;
  hashTags?: boolean;
}

/**
 * A hash provider for the `memcache` client: `new Memcache({ nodes, hash: new Hasher() })`.
 * It picks servers as a Cluster of their IDs would, and so as `dxhash.pymemcache.Hasher` does.
 */
export class Hasher<S extends Server = Server, Weights extends object = Record<string, number>> {
  constructor(options?: HasherOptions<Weights>);
  readonly name: string;
  get nodes(): S[];
  /** Adds a server, or replaces the one with its ID. */
  addNode(node: S): void;
  /** Removes a server, if it is there. */
  removeNode(id: string): void;
  getNode(id: string): S | undefined;
  /** The key's server alone, or none when none is left. */
  getNodesByKey(key: string): S[];
}
