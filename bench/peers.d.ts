declare module 'hashring' {
  export default class HashRing {
    constructor(names: string[], algorithm?: string, options?: { 'max cache size': number });
    get(key: string): string;
  }
}

declare module 'consistent-hash' {
  export default class ConsistentHash {
    add(name: string): this;
    get(key: string): string;
    get(key: string, count: number): string[];
  }
}
