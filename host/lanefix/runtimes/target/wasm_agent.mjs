// Runs under Node: serves the host's requests with the WebAssembly build of MicroPython.
// That build collects garbage only when control returns to JavaScript, so the loop is here and not in Python.

import { readSync, writeSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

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

function receive(size) {
  const buffer = Buffer.alloc(size);
  for (let done = 0; done < size; ) {
    const count = readSync(0, buffer, done, size - done);
    if (count === 0) process.exit(0); // the host has gone
    done += count;
  }
  return buffer;
}

function send(failed, reply) {
  const message = Buffer.concat([Buffer.alloc(8), reply]);
  message.writeUInt32LE(failed, 0);
  message.writeUInt32LE(reply.length, 4);
  for (let done = 0; done < message.length; ) done += writeSync(1, message, done);
}

function serve(name, payload) {
  if (name.startsWith("/")) {
    python.FS.mkdirTree(name.slice(0, name.lastIndexOf("/")));
    python.FS.writeFile(name, payload);
    return Buffer.alloc(0);
  }
  python.FS.writeFile("/request", payload);
  python.runPython(`_serve(${JSON.stringify(name)})`);
  return python.FS.readFile("/reply");
}

for (;;) {
  const header = receive(8);
  const name = receive(header.readUInt32LE(0)).toString();
  const payload = receive(header.readUInt32LE(4));
  try {
    send(0, serve(name, payload));
  } catch (error) {
    send(1, Buffer.from(String(error.message)));
  }
}
