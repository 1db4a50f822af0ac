// Each bundler, told no more than the entry, platform and format. Each writes `file` and returns its warnings.

'use strict';

const path = require('node:path');
const { promisify } = require('node:util');
const { host } = require('./project.js');

const BUNDLERS = {
  async esbuild(entry, platform, format, file) {
    const options = { entryPoints: [entry], bundle: true, platform, format, outfile: file, logLevel: 'silent' };
    return (await require('esbuild').build(options)).warnings;
  },

  async webpack(entry, platform, format, file) {
    const module = format === 'esm';
    const stats = await promisify(host('webpack'))({
      mode: 'production',
      entry,
      target: platform === 'node' ? 'node' : 'web',
      output: { path: path.dirname(file), filename: path.basename(file), module },
      experiments: { outputModule: module },
      performance: false,
    });
    return [...stats.compilation.errors, ...stats.compilation.warnings];
  },

  async rollup(entry, platform, format, file) {
    const warnings = [];
    const resolve = host('@rollup/plugin-node-resolve').nodeResolve({ browser: platform === 'browser' });
    const plugins = [resolve, host('@rollup/plugin-commonjs')()];
    const bundle = await host('rollup').rollup({ input: entry, plugins, onwarn: (warning) => warnings.push(warning) });
    await bundle.write({ file, format, exports: 'auto' });
    return warnings;
  },

  async vite(entry, platform, format, file) {
    const warnings = [];
    const vite = await import(host.resolve('vite'));
    await vite.build({
      root: path.dirname(entry),
      logLevel: 'silent',
      ssr: { noExternal: true },
      build: {
        ssr: platform === 'node',
        outDir: path.dirname(file),
        chunkSizeWarningLimit: Infinity,
        rolldownOptions: {
          input: entry,
          output: { format, entryFileNames: path.basename(file) },
          onwarn: (warning) => warnings.push(warning),
        },
      },
    });
    return warnings;
  },
};

module.exports = { BUNDLERS };
