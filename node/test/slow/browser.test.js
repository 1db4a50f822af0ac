// Bundles and the example page in headless Chromium. SCREENSHOT names a file for a picture of the page.

'use strict';

const assert = require('node:assert/strict');
const { once } = require('node:events');
const fs = require('node:fs');
const { createServer } = require('node:http');
const path = require('node:path');
const { after, before, describe, test } = require('node:test');
const { pathToFileURL } = require('node:url');
const { BUNDLERS } = require('./bundlers.js');
const { ROOT, emptyFolder, host, project, run } = require('./project.js');

const executablePath = process.env.PATH.split(path.delimiter)
  .map((folder) => path.join(folder, 'chromium'))
  .find(fs.existsSync);

describe('in Chromium', { skip: !executablePath && !process.env.CI && 'chromium is not on the PATH' }, () => {
  let browser;
  before(async () => {
    assert.ok(executablePath, 'chromium is not on the PATH');
    const offline = [
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
      '--disable-quic',
    ];
    const args = [...offline, '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'];
    browser = await host('playwright-core').chromium.launch({ executablePath, args });
  });
  after(() => browser?.close());

  async function open(url) {
    const page = await browser.newPage({ viewport: { width: 900, height: 560 } });
    const errors = [];
    page.on('pageerror', (error) => errors.push(error));
    await page.goto(url);
    assert.deepEqual(errors, []);
    return page;
  }

  const { ints, texts, names } = require(`${ROOT}/tests/data/vectors.json`);
  const [{ weights, seed, ...answers }] = names;
  const folder = project({
    'main.mjs': `import { Cluster, kernel } from 'dxhash';
      const cluster = new Cluster(${JSON.stringify(weights)}, { seed: ${seed} });
      const keys = [...${JSON.stringify(ints)}.map(BigInt), ...${JSON.stringify(texts)}];
      globalThis.outcome = [kernel(), keys.map((key) => cluster.replicas(key, 3))];`,
  });

  for (const [name, bundle] of Object.entries(BUNDLERS)) {
    for (const [format, type] of Object.entries({ iife: 'text/javascript', esm: 'module' })) {
      test(`${name} makes ${format} that routes with no await`, async (t) => {
        const file = path.join(emptyFolder(), 'main.js');
        assert.deepEqual(await bundle(path.join(folder, 'main.mjs'), 'browser', format, file), []);
        const server = createServer((request, response) => {
          const isScript = request.url === '/main.js';
          response.setHeader('content-type', `text/${isScript ? 'javascript' : 'html'}; charset=utf-8`);
          response.end(isScript ? fs.readFileSync(file) : `<script type="${type}" src="main.js"></script>`);
        }).listen(0, '127.0.0.1');
        t.after(() => server.close().closeAllConnections());
        await once(server, 'listening');
        const page = await open(`http://127.0.0.1:${server.address().port}/`);
        assert.deepEqual(await page.evaluate('outcome'), ['wasm', [...answers.ints, ...answers.texts]]);
        await page.close();
      });
    }
  }

  test('the example page', async () => {
    run(ROOT, 'npm', ['run', 'example:browser']);
    const page = await open(pathToFileURL(`${ROOT}/examples/browser/index.html`).href);
    const row = (name) => page.locator('#nodes tr', { hasText: name });
    async function movedNear(expected) {
      const [moved, ideal] = (await page.textContent('#moved')).match(/[\d.]+(?=%)/g).map(Number);
      assert.ok(ideal === expected && Math.abs(moved - ideal) < 0.5, `${moved} moved, of ${ideal}`);
    }

    await row('cache-2').locator('button').click();
    await movedNear(20);
    assert.equal(await row('cache-2').locator('.count').textContent(), '0');

    const markup = '<b>mine</b>';
    for (const expected of [/^$/, /duplicate/]) {
      await page.fill('#name', markup);
      await page.click('#add button');
      assert.match(await page.textContent('#error'), expected);
    }
    await movedNear(20);
    assert.deepEqual([await row(markup).count(), await page.locator('b').count()], [1, 0]);

    await row('cache-1').locator('input').fill('4');
    await page.keyboard.press('Enter');
    await movedNear(30);
    if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT, animations: 'disabled' });
  });
});
