// build.js writes embedded.js. The module is a text there, since that is all that every bundler takes along.

export const hex: string;
