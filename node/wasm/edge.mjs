// The package on edge runtimes, which run only WebAssembly that their own tools have compiled.

import compiled from './dxhash.wasm?module';
import { loadOn } from './load.js';

const dxhash = loadOn(compiled);

export const { Balancer, Cluster, DxHash, Plan, kernel, version } = dxhash;
export default dxhash;
