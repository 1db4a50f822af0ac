export interface RoutingOptions<Weights = Record<string, number>, Names = Record<string, string>> {
  /**
   * By server, as "host" or "host:port". A server keeps its keys at any address for as long as it keeps its name.
   * One that is not listed is named by its "host:port". An entry that matches no server is an error.
   */
  names?: { readonly [Server in keyof Names]: string };
  /** By server or by name. The default is 1. A weight that matches no server is an error. */
  weights?: { readonly [Server in keyof Weights]: number };
  seed?: number | bigint;
  hashTags?: boolean;
}

/**
 * Makes a memjs client pick servers as a Cluster of their names would, and so as `dxhash.pymemcache.Hasher`
 * does. Under the client's `failover` option, a key of a failed server goes to the next server of its ranking.
 * It changes the client, and returns it: `const client = withDxHash(memjs.Client.create(servers))`.
 */
export function withDxHash<
  Client extends object,
  Weights extends object = Record<string, number>,
  Names extends object = Record<string, string>,
>(client: Client, options?: RoutingOptions<Weights, Names>): Client;
