/** What the provider needs of the client's `MemcacheNode`. */
export interface Server {
  readonly id: string;
  readonly weight: number;
}

export interface HasherOptions<Weights = Record<string, number>, Names = Record<string, string>> {
  /**
   * By server, spelled in any way that the client takes. A server keeps its keys at any address for as long as it
   * keeps its name. One that is not listed is named by its ID. An unused entry is reported as an unused weight is.
   */
  names?: { readonly [Address in keyof Names]: string };
  /**
   * By server or by name. One that is not listed keeps the weight that the client gave it.
   * A weight that no server has taken by the first lookup gives a process warning, `DXHASH_UNUSED_WEIGHT`.
   */
  weights?: { readonly [Name in keyof Weights]: number };
  seed?: number | bigint;
  hashTags?: boolean;
}

/**
 * A hash provider for the `memcache` client: `new Memcache({ nodes, hash: new Hasher() })`.
 * It picks servers as a Cluster of their names would, and so as `dxhash.pymemcache.Hasher` does.
 */
export class Hasher<
  S extends Server = Server,
  Weights extends object = Record<string, number>,
  Names extends object = Record<string, string>,
> {
  constructor(options?: HasherOptions<Weights, Names>);
  readonly name: string;
  get nodes(): S[];
  /** Adds a server, or replaces the one with its ID. It throws if another has the name that it would take. */
  addNode(node: S): void;
  /** Removes a server, if it is there. */
  removeNode(id: string): void;
  getNode(id: string): S | undefined;
  /** The key's server alone, or none when none is left. */
  getNodesByKey(key: string): S[];
}
