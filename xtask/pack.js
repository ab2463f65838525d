// Makes a built console small: `node pack.js FOLDER` drops the names of its WebAssembly functions,
// and writes NAME.br beside each file that is served as it is.
import { readFile, readdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { promisify } from "node:util";
import { brotliCompress } from "node:zlib";

const HEADER_BYTES = 8;
const CUSTOM_SECTION = 0;

/**
 * A panic still gives its file and line without the names.
 * @param {Buffer} module
 * @returns {Buffer}
 */
function withoutNames(module) {
  const kept = [module.subarray(0, HEADER_BYTES)];
  for (let start = HEADER_BYTES; start < module.length;) {
    let [at, size] = [start + 1, 0];
    for (let shift = 0, hasMore = true; hasMore; shift += 7) {
      size += (module[at] & 0x7f) << shift;
      hasMore = module[at++] >= 0x80;
    }
    const isNames = module[start] === CUSTOM_SECTION && module.toString("latin1", at, at + 5) === "\x04name";
    if (!isNames) kept.push(module.subarray(start, at + size));
    start = at + size;
  }
  return Buffer.concat(kept);
}

const folder = process.argv[2];
await Promise.all((await readdir(folder)).filter((name) => /\.(wasm|js|css)$/.test(name)).map(async (name) => {
  const path = join(folder, name);
  if (name.endsWith(".wasm")) await writeFile(path, withoutNames(await readFile(path)));
  await writeFile(`${path}.br`, await promisify(brotliCompress)(await readFile(path)));
}));
