// A sticky HTTP proxy. A session stays on its backend until that is too busy or fails, and then follows its ranking.
// The session is the cookie `session`, or else the client's address.
// Usage: node proxy.mjs [--port 8080] [--max-load REQUESTS] [--timeout SECONDS] HOST:PORT...

import { Agent, createServer, request as send } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { parseArgs } from 'node:util';
import { Balancer, Cluster } from 'dxhash';

/** @typedef {import('node:http').IncomingMessage} Message */

const MAX_BODY_BYTES = 2 ** 20;
const IDEMPOTENT = new Set(['GET', 'HEAD', 'OPTIONS', 'PUT', 'DELETE']);
const UNAVAILABLE = new Set([502, 503, 504]);
const HOP_BY_HOP = ['connection', 'keep-alive', 'proxy-connection', 'te', 'trailer', 'transfer-encoding', 'upgrade'];

const { values, positionals: backends } = parseArgs({
  allowPositionals: true,
  options: { port: { type: 'string' }, 'max-load': { type: 'string' }, timeout: { type: 'string' } },
});
const timeout = 1000 * Number(values.timeout ?? 10);
if (backends.length === 0 || !(timeout > 0) || !backends.every((backend) => URL.canParse(`http://${backend}`))) {
  console.error('usage: node proxy.mjs [--port 8080] [--max-load REQUESTS] [--timeout SECONDS] HOST:PORT...');
  process.exit(2);
}
const maxLoad = values['max-load'] === undefined ? undefined : Number(values['max-load']);
// Without minLoad, the parallel requests of one page would scatter over a nearly idle cluster.
const balancer = new Balancer(new Cluster(backends), { factor: 1.25, minLoad: Math.min(8, maxLoad ?? 8), maxLoad });
const keptAlive = new Agent({ keepAlive: true });

/** @param {Message} request */
const sessionOf = (request) =>
  /(?:^|;\s*)session=([^;]+)/.exec(request.headers.cookie ?? '')?.[1] ?? request.socket.remoteAddress ?? '';

/** @param {Message} message */
function endToEndHeaders({ headers }) {
  const dropped = [...HOP_BY_HOP, ...(headers.connection ?? '').toLowerCase().split(/\s*,\s*/)];
  return Object.fromEntries(Object.entries(headers).filter(([name]) => !dropped.includes(name)));
}

/**
 * The whole body, which a retry must send again, or null if it is too large to keep.
 * @param {Message} request
 */
async function readBody(request) {
  const chunks = [];
  let length = 0;
  for await (const chunk of request) {
    length += chunk.length;
    if (length <= MAX_BODY_BYTES) chunks.push(chunk);
  }
  return length <= MAX_BODY_BYTES ? Buffer.concat(chunks) : null;
}

/**
 * A backend's reply, or null if it failed and another may be tried. It throws if a second try could act twice.
 * @type {(backend: string, request: Message, body: Buffer, signal: AbortSignal) => Promise<Message | null>}
 */
const ask = (backend, request, body, signal) =>
  new Promise((resolve, reject) => {
    const { method = 'GET', url: path } = request;
    const repeatable = IDEMPOTENT.has(method);
    const headers = { ...endToEndHeaders(request), ...(body.length > 0 && { 'content-length': body.length }) };
    // Only a new connection tells "never arrived" from "no reply".
    const agent = repeatable && keptAlive;
    const outgoing = send(`http://${backend}`, { method, path, headers, agent, timeout, signal });
    let connected = false;
    if (!repeatable) outgoing.on('socket', (socket) => socket.once('connect', () => (connected = true)));
    outgoing.on('timeout', () => outgoing.destroy(new Error('timed out')));
    outgoing.on('error', (error) => (connected || signal.aborted ? reject(error) : resolve(null)));
    outgoing.on('response', (reply) => {
      if (!repeatable || !UNAVAILABLE.has(reply.statusCode ?? 0)) return resolve(reply);
      reply.destroy();
      resolve(null);
    });
    outgoing.end(body);
  });

/** @type {(request: Message, response: import('node:http').ServerResponse) => Promise<unknown>} */
async function forward(request, response) {
  const clientLeft = new AbortController();
  response.on('close', () => response.writableFinished || clientLeft.abort());
  const body = await readBody(request);
  if (!body) return response.writeHead(413).end();

  /** @type {string[]} */
  const tried = [];
  for (;;) {
    // This throws once every backend has been tried, or all the others are full.
    const lease = balancer.lease(sessionOf(request), { exclude: tried });
    try {
      const reply = await ask(lease.name, request, body, clientLeft.signal);
      if (reply) return await pipeline(reply, response.writeHead(reply.statusCode ?? 502, endToEndHeaders(reply)));
      console.error(`${lease.name} failed`);
      tried.push(lease.name);
    } finally {
      lease.release();
    }
  }
}

const server = createServer((request, response) =>
  forward(request, response).catch((error) => {
    if (response.headersSent) response.destroy();
    else response.writeHead(error.code === 'ERR_DXHASH_OVERLOADED' ? 503 : 502).end();
  }),
);
server.listen(Number(values.port ?? 8080), '127.0.0.1', () => {
  const { port } = /** @type {import('node:net').AddressInfo} */ (server.address());
  console.log(`listening on http://127.0.0.1:${port}`);
});
