// Where this platform's addon lies.

'use strict';

const { process } = globalThis;

function linuxLibc() {
  try {
    return /\/ld-musl-|-musl\/libc\.so/.test(process.getBuiltinModule('fs').readFileSync('/proc/self/maps', 'latin1'))
      ? '-musl'
      : '-gnu';
  } catch {
    // A report always knows, but is slow.
    return Object(process.report.getReport()).header.glibcVersionRuntime ? '-gnu' : '-musl';
  }
}

const libc = process.platform === 'linux' ? linuxLibc() : '';

// File tracers read this as a pattern, and so take the addons along.
exports.ADDON = `${__dirname}/dxhash.${process.platform}-${process.arch}${libc}.node`;
