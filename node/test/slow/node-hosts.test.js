// The installed package in bundles for Node, a file tracer, Next.js, workerd, Jest and TypeScript.

'use strict';

const assert = require('node:assert/strict');
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const { createServer } = require('node:net');
const path = require('node:path');
const { test } = require('node:test');
const { BUNDLERS } = require('./bundlers.js');
const { ENV, HOSTS, ROOT, emptyFolder, host, project, run, write } = require('./project.js');

const report = "console.log(new Cluster(['a', 'b']).lookup('k'), kernel() === 'wasm' ? 'wasm' : 'addon');";
const folder = project({
  'main.cjs': `const { Cluster, kernel } = require('dxhash'); ${report}`,
  'main.mjs': `import { Cluster, kernel } from 'dxhash'; ${report}`,
});

for (const [name, bundle] of Object.entries(BUNDLERS)) {
  for (const [format, main] of Object.entries({ cjs: 'main.cjs', esm: 'main.mjs' })) {
    test(`${name} makes ${format} that runs away from node_modules`, async () => {
      const elsewhere = emptyFolder();
      assert.deepEqual(await bundle(path.join(folder, main), 'node', format, path.join(elsewhere, main)), []);
      assert.equal(run(elsewhere, process.execPath, [main]), 'b wasm');
    });
  }
}

test('a file tracer takes both back ends along', async () => {
  const { fileList } = await host('@vercel/nft').nodeFileTrace([path.join(folder, 'main.mjs')], { base: folder });
  const elsewhere = emptyFolder();
  for (const file of fileList) fs.cpSync(path.join(folder, file), path.join(elsewhere, file));
  assert.equal(run(elsewhere, process.execPath, ['main.mjs']), 'b addon');
  assert.equal(run(elsewhere, process.execPath, ['main.mjs'], { DXHASH_BACKEND: 'wasm' }), 'b wasm');
});

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

test('a standalone Next.js app, with a route on each of its runtimes', async (t) => {
  const route = `import { Cluster } from 'dxhash';
    export const GET = (request) => new Response(new Cluster(['a', 'b']).lookup(request.nextUrl.searchParams.get('key')));`;
  const app = project({
    'next.config.js': "module.exports = { output: 'standalone' };",
    'app/node/route.js': route,
    'app/edge/route.js': `${route} export const runtime = 'edge';`,
  });
  // Next.js follows no link out of its project.
  run(app, 'cp', ['-R', `${HOSTS}/node_modules/.`, 'node_modules']);
  run(app, process.execPath, ['node_modules/next/dist/bin/next', 'build']);
  const elsewhere = path.join(emptyFolder(), 'standalone');
  fs.renameSync(path.join(app, '.next/standalone'), elsewhere);
  fs.rmSync(app, { recursive: true });

  const port = await freePort();
  const env = { ...ENV, HOSTNAME: '127.0.0.1', PORT: port };
  const server = spawn(process.execPath, ['server.js'], { cwd: elsewhere, env, stdio: ['ignore', 'pipe', 'inherit'] });
  t.after(() => server.kill());
  for await (const output of server.stdout.iterator({ destroyOnReturn: false })) if (/Ready/.test(output)) break;
  for (const runtime of ['node', 'edge']) {
    assert.equal(await (await fetch(`http://127.0.0.1:${port}/${runtime}?key=k`)).text(), 'b', runtime);
  }
});

test("Cloudflare's workerd", async () => {
  const elsewhere = emptyFolder();
  write(folder, {
    'worker.mjs': `import { Cluster, kernel } from 'dxhash'; export default { test() { ${report} } };`,
  });
  // As Wrangler bundles: with this condition, and each WebAssembly module apart.
  await require('esbuild').build({
    entryPoints: [path.join(folder, 'worker.mjs')],
    bundle: true,
    format: 'esm',
    conditions: ['workerd'],
    loader: { '.wasm': 'copy' },
    assetNames: '[name]',
    outdir: elsewhere,
  });
  write(elsewhere, {
    'config.capnp': `using Workerd = import "/workerd/workerd.capnp";
      const config :Workerd.Config = (services = [(name = "main", worker = (
        compatibilityDate = "2025-06-01",
        modules = [(name = "worker.js", esModule = embed "worker.js"), (name = "dxhash.wasm?module", wasm = embed "dxhash.wasm")],
      ))]);`,
  });
  assert.match(run(elsewhere, host('workerd').default, ['test', 'config.capnp']), /^b wasm$/m);
});

test('under Jest, errors and results are of the realm of the test', () => {
  const suite = `const { Balancer, Cluster, DxHash } = require('dxhash');
    test('errors', () => {
      expect(() => new Cluster({ a: -1 })).toThrow(RangeError);
      expect(() => new Cluster({ a: '1' })).toThrow(TypeError);
      expect(() => new Cluster().lookup(1)).toThrow(Error);
      expect(() => new Balancer(new Cluster()).release('a')).toThrow(Error);
    });
    test('results', () => {
      const cluster = new Cluster(['a'], { partitions: 1 });
      expect(cluster.sync(['b'])).toStrictEqual({ added: ['b'], removed: ['a'], changed: [] });
      expect(cluster.node('b')).toStrictEqual({ name: 'b', weight: 1, zone: null, address: null, down: false });
      expect(cluster.shares()).toStrictEqual({ b: 1 });
      const lists = [cluster.replicas('é', 2), cluster.lookupMany([1]), cluster.partitionOwners()];
      expect([...lists, cluster.partitionReplicas(0, 1)]).toStrictEqual([['b'], ['b'], ['b'], ['b']]);
      const dx = DxHash.fromWeights([0, 1]);
      expect([dx.replicas(1, 1), dx.lookupMany([1]), dx.shrink()]).toStrictEqual([[1], Uint32Array.of(1), [[1, 0]]]);
      expect(DxHash.fromBytes(dx.toBytes()).equals(dx)).toBe(true);
    });`;
  // Each file loads the package anew, in one process.
  write(folder, { 'jest/one.test.js': suite, 'jest/two.test.js': suite });
  for (const DXHASH_BACKEND of ['addon', 'wasm']) {
    for (const environment of ['node', 'jsdom']) {
      const options = [
        '--runInBand',
        '--json',
        `--cacheDirectory=${folder}/cache`,
        `--env=${host.resolve(`jest-environment-${environment}`)}`,
      ];
      const results = run(folder, process.execPath, [host.resolve('jest/bin/jest'), ...options], { DXHASH_BACKEND });
      assert.equal(JSON.parse(results).numPassedTests, 4);
    }
  }
});

test('TypeScript takes what works and refuses what does not, and `using` releases', () => {
  const refused = [
    'new Cluster(texts)',
    "new Cluster('abc')",
    'new Cluster([1])',
    'new Cluster({ a: { wieght: 1 } })',
    'cluster.sync(later)',
    'cluster.sync(7)',
    "cluster.lookupMany('k')",
    "balancer.acquire(1, { exclude: 'a' })",
  ].map((call) => `// @ts-expect-error\n${call};\n`);
  const program = `import { Balancer, Cluster, DxHash, type Nodes } from 'dxhash';
    interface Weights { a: number; b: { zone: string } }
    interface Server { name: string; weight: number }
    const weights: Weights = { a: 1, b: { zone: 'z' } };
    const servers: Server[] = [{ name: 'a', weight: 2 }];
    let cluster = new Cluster(weights);
    cluster = new Cluster(servers);
    cluster.sync(weights, { keep: true });
    const clusters: Cluster[] = [cluster, new (class extends Cluster {})(['a']), new Cluster()];
    const lists: Nodes[] = [['a', { name: 'b' }]];
    lists.forEach(cluster.sync, cluster);
    const balancer = new Balancer(clusters[0], { minLoad: 8 });
    ['k'].map(balancer.acquire, balancer).forEach(balancer.release, balancer);
    const [id]: Iterable<number> = new DxHash(3).ranking(1n);
    {
      using lease = balancer.lease(id, { exclude: new Set(['a']) });
      if (balancer.load(lease.name) !== 1) throw new Error('not held');
    }
    if (balancer.load('b') !== 0) throw new Error('not released');
    export function refused(texts: { a: string }, later: Promise<string[]>) {
      ${refused.join('')}
    }`;
  const older = "import { Cluster } from 'dxhash'; new Cluster(['a']);";
  write(folder, { 'typed.mts': program, 'typed.cts': program, 'older.mts': older });
  const tsc = (...args) =>
    run(folder, process.execPath, [
      `${ROOT}/node_modules/typescript/bin/tsc`,
      '--strict',
      '--module',
      'node16',
      '--target',
      'es2022',
      ...args,
    ]);
  tsc('--lib', 'es2022,esnext.disposable', 'typed.mts', 'typed.cts');
  for (const file of ['typed.mjs', 'typed.cjs']) run(folder, process.execPath, [file]);
  tsc('--lib', 'es2022', 'older.mts');
});
