export interface RoutingOptions<Weights = Record<string, number>> {
  /** By server, as "host" or "host:port". The default is 1. A weight that matches no server is an error. */
  weights?: { readonly [Server in keyof Weights]: number };
  seed?: number | bigint;
  hashTags?: boolean;
}

/**
 * Makes a memjs client pick servers as a Cluster of their "host:port" would, and so as `dxhash.pymemcache.Hasher`
 * does. Under the client's `failover` option, a key of a failed server goes to the next server of its ranking.
 * It changes the client, and returns it: `const client = withDxHash(memjs.Client.create(servers))`.
 */
export function withDxHash<Client extends object, Weights extends object = Record<string, number>>(
  client: Client,
  options?: RoutingOptions<Weights>,
): Client;
