// Runs under Node: serves the host's requests with the WebAssembly build of MicroPython.
// That build collects garbage only when control returns to JavaScript, so the loop is here and not in Python.

import { writeSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

import { serve } from "./pipe.mjs";

const HEAP_BYTES = 16 << 20;
const STACK_WORDS = 16 << 10;

const folder = process.argv[2];
const { loadMicroPython } = await import(pathToFileURL(join(folder, "micropython.mjs")));
const print = (line) => writeSync(2, `${line}\n`);
const python = await loadMicroPython({
  url: join(folder, "micropython-ulab.wasm"),
  heapsize: HEAP_BYTES,
  pystack: STACK_WORDS,
  stdout: print,
  stderr: print,
});

python.FS.mkdirTree("/lanefix");
python.runPython(`
import sys
sys.path.insert(0, "/lanefix")

def _run(source):
    exec(source, globals())

def _serve(name):
    with open("/request", "rb") as request:
        reply = globals()[name](request.read()) or b""
    with open("/reply", "wb") as file:
        file.write(reply)
`);

await serve((name, payload) => {
  if (name.startsWith("/")) {
    python.FS.mkdirTree(name.slice(0, name.lastIndexOf("/")));
    python.FS.writeFile(name, payload);
    return;
  }
  python.FS.writeFile("/request", payload);
  python.runPython(`_serve(${JSON.stringify(name)})`);
  return python.FS.readFile("/reply");
});
