// What the WebAssembly back end takes the structs and enums to be is what dxhash.h declares.

'use strict';

const assert = require('node:assert/strict');
const { readFileSync } = require('node:fs');
const path = require('node:path');
const { test } = require('node:test');
const { CHOICES, CLEAR, CODES_BY_STATUS, STRUCTS } = require('../wasm/layout.js');

const HEADER = readFileSync(path.join(__dirname, '../../include/dxhash.h'), 'utf8').replace(/\/\/.*/g, '');
/** In wasm32, each of these is aligned to its size. */
const SCALAR_BYTES = { bool: 1, uint32_t: 4, size_t: 4, pointer: 4, uint64_t: 8, double: 8 };

const camelCase = (name) => name.toLowerCase().replace(/_(.)/g, (_, letter) => letter.toUpperCase());
const roundUp = (offset, alignment) => Math.ceil(offset / alignment) * alignment;

/** The fields of a struct, or the members of an enum, as they are written. */
function partsOf(name) {
  const declaration = HEADER.match(new RegExp(`\\{([^{}]*)\\} ${name};`));
  assert.ok(declaration, `dxhash.h has no struct or enum ${name}`);
  return declaration[1].match(/\w[^;,]*/g);
}

function layoutOf(type) {
  if (type in SCALAR_BYTES) return { bytes: SCALAR_BYTES[type], alignment: SCALAR_BYTES[type] };
  const offsets = {};
  let end = 0;
  let alignment = 1;
  for (const declaration of partsOf(type)) {
    const [, fieldType, name] = declaration.match(/^(.*[ *])(\w+)$/);
    const field = layoutOf(fieldType.includes('*') ? 'pointer' : fieldType.trim());
    const offset = roundUp(end, field.alignment);
    offsets[camelCase(name)] = offset;
    end = offset + field.bytes;
    alignment = Math.max(alignment, field.alignment);
  }
  return { bytes: roundUp(end, alignment), alignment, offsets };
}

/** The numbers of an enum, by the names that follow the prefix. */
function valuesOf(name, prefix) {
  const members = partsOf(name).map((member) => member.replace(prefix, '').split(' = '));
  return Object.fromEntries(members.map(([member, value]) => [camelCase(member), Number(value)]));
}

test('each struct has the size and the fields that the header gives it', () => {
  for (const [name, struct] of Object.entries(STRUCTS)) {
    const { bytes, offsets } = layoutOf(name);
    assert.deepEqual({ [name]: struct }, { [name]: { bytes, ...offsets } });
  }
});

test('each enum has the numbers that the header gives it', () => {
  for (const [option, names] of Object.entries(CHOICES)) {
    const values = valuesOf(camelCase(`_dx_hash_${option}`), `DXHASH_${option.toUpperCase()}_`);
    assert.deepEqual(Object.fromEntries(names.map((name, value) => [name, value])), values);
  }
  assert.deepEqual(CLEAR, valuesOf('DxHashClear', 'DXHASH_CLEAR_'));

  // The back end passes no NULL and cancels nothing, so it would take those statuses for a bug.
  const { ok, nullPointer, cancelled, internal, ...failures } = valuesOf('DxHashStatus', 'DXHASH_');
  const codes = Object.entries(CODES_BY_STATUS).map(([status, code]) => [
    camelCase(code.replace('ERR_DXHASH_', '')),
    Number(status),
  ]);
  assert.deepEqual({ ok: 0, ...Object.fromEntries(codes) }, { ok, ...failures });
});

test('what crosses as bare numbers is in the order of the header', () => {
  // `stagedTexts` writes pairs of words, and `Plan.step` reads triples.
  assert.deepEqual(layoutOf('DxHashText'), { bytes: 8, alignment: 4, offsets: { data: 0, length: 4 } });
  assert.deepEqual(layoutOf('DxHashKey'), layoutOf('DxHashText'));
  assert.deepEqual(layoutOf('DxHashTask'), { bytes: 12, alignment: 4, offsets: { position: 0, source: 4, node: 8 } });
  // nodes.js packs the first, and `clusterSync` sorts names by the second.
  assert.deepEqual(valuesOf('DxHashKeep', 'DXHASH_KEEP_'), { weight: 1, zone: 2, address: 4, all: 7 });
  assert.deepEqual(valuesOf('DxHashChange', 'DXHASH_'), { added: 0, removed: 1, changed: 2 });
});
