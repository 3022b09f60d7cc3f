// Runs under Node: an emulated board, which is the WebAssembly build of MicroPython with its own REPL and a flash
// that lasts through resets. The host calls it a tick at a time, in the protocol of lanefix.runtimes.child.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

import { replyEarly, serve } from "./pipe.mjs";

const [CTRL_A, CTRL_B, CTRL_C, CTRL_D, CTRL_E] = [1, 2, 3, 4, 5];
const PASTE_WINDOW = 0x4000;
const MOST_STEPS_A_TICK = 200;

const [folder, machinePath] = process.argv.slice(2);
const { loadMicroPython } = await import(pathToFileURL(join(folder, "micropython.mjs")));

let python, machine;
let flash = new Map(); // path to contents, or to null for a folder
let printed = [];
let keys = []; // typed, and not yet read
let isRaw = false;
let isStepping = false; // the rover runs, and tells a Ctrl-C from data by itself
let pasted = null; // the code so far, during a raw paste
let okAt = null; // where in `printed` the raw REPL has said "OK" to pasted code, which a raw paste says otherwise
let boots = 0;

const print = (bytes) => printed.push(...bytes);
// A board's `print` ends its lines with CR LF, and this build's with LF alone. The rover's own bytes may be binary.
const lacksReturn = (byte) => byte === 10 && printed.at(-1) !== 13 && !isStepping;
const printLines = (bytes) => bytes.forEach((byte) => print(lacksReturn(byte) ? [13, 10] : [byte]));
const say = (text) => print(Buffer.from(text, "latin1"));

const fromHex = (text) => Array.from(Buffer.from(text, "hex"));

function takePrinted() {
  acknowledgePaste();
  return Buffer.from(printed.splice(0)).toString("hex");
}

// A program that reads its console waits here for a key, while the ticks go by. Ctrl-C ends its input.
function readKey() {
  while (!keys.length) {
    const board = { now_ms: 0, uarts: {}, card: [] };
    const reply = { board, boots, is_running: false, printed: takePrinted() };
    keys = fromHex(JSON.parse(replyEarly(JSON.stringify(reply))).keys);
  }
  return keys[0] === CTRL_C && !isStepping ? null : keys.shift();
}

function readTree(path, tree) {
  for (const name of python.FS.readdir(path).filter((name) => name !== "." && name !== "..")) {
    const child = `${path}/${name}`;
    const isFolder = python.FS.isDir(python.FS.stat(child).mode);
    tree.set(child, isFolder ? null : python.FS.readFile(child));
    if (isFolder) readTree(child, tree);
  }
  return tree;
}

function quietly(action) {
  const length = printed.length;
  action();
  printed.length = length;
}

// As on a board, boot.py runs after every reset, and main.py unless the raw REPL has it.
async function boot(world) {
  if (python) flash = readTree("/flash", new Map());
  python = await loadMicroPython({
    url: join(folder, "micropython-ulab.wasm"),
    heapsize: 8 << 20,
    pystack: 16 << 10,
    linebuffer: false,
    stdin: readKey,
    stdout: printLines,
    stderr: printLines,
  });
  python.FS.mkdir("/flash");
  for (const [path, content] of flash) content ? python.FS.writeFile(path, content) : python.FS.mkdirTree(path);
  python.FS.writeFile("/machine.py", readFileSync(machinePath));
  python.registerJsModule("emulator", { keys_waiting: () => keys.length });
  machine = python.pyimport("machine");
  machine.begin_tick(world);
  boots += 1;
  machine.run_file("boot.py");
  if (!isRaw) machine.run_file("main.py");
  if (!machine.is_running()) startRepl();
}

function startRepl() {
  if (!isRaw) return python.replInit();
  quietly(() => python.replInit());
  python.replProcessChar(CTRL_A);
}

// MicroPython's raw paste waits on the console, which this build cannot do, so the code is gathered here.
function paste(key) {
  if (key !== CTRL_C && key !== CTRL_D) {
    if (pasted.push(key) % PASTE_WINDOW === 0) say("\x01");
    return;
  }
  const code = key === CTRL_D ? pasted : [];
  [pasted, okAt] = [null, printed.length];
  for (const byte of [...code, 10, CTRL_D]) python.replProcessChar(byte);
  acknowledgePaste();
}

function acknowledgePaste() {
  if (okAt !== null) printed.splice(okAt, "OK".length, CTRL_D);
  okAt = null;
}

async function typeAtRepl(world) {
  while (keys.length && !machine.is_running() && !machine.wants_reset()) {
    if (pasted) {
      while (pasted && keys.length) paste(keys.shift());
    } else if (isRaw && keys[0] === CTRL_E) {
      if (keys.length < 3) return;
      keys.splice(0, 3);
      pasted = [];
      print([82, 1, PASTE_WINDOW & 255, PASTE_WINDOW >> 8]);
    } else {
      const key = keys.shift();
      isRaw = key === CTRL_A || (isRaw && key !== CTRL_B);
      if (python.replProcessChar(key) & 0x100 && !machine.wants_reset()) {
        say("MPY: soft reboot\r\n");
        await boot(world);
      }
    }
  }
}

async function tick(request) {
  const world = JSON.stringify(request.world);
  keys = keys.concat(fromHex(request.keys));
  python ? machine.begin_tick(world) : await boot(world);
  await typeAtRepl(world);
  if (machine.is_running()) {
    isStepping = true;
    for (let count = 0; count < MOST_STEPS_A_TICK && machine.step(); count++);
    isStepping = false;
    if (!machine.is_running() && !machine.wants_reset()) startRepl();
  }
  const board = JSON.parse(machine.end_tick());
  const reply = { board, boots, is_running: machine.is_running() };
  if (machine.wants_reset()) {
    isRaw = false;
    await boot(world);
  }
  return JSON.stringify({ ...reply, printed: takePrinted() });
}

// This build's prompt can crash on binary data, which a board's hardware would answer with a restart.
async function tickOrRestart(request) {
  try {
    return await tick(request);
  } catch (error) {
    if (!(error instanceof WebAssembly.RuntimeError)) throw error;
    say(`\r\nMicroPython crashed (${error.message}), and starts again\r\n`);
    [keys, pasted, okAt, isRaw, isStepping] = [[], null, null, false, false];
    await boot(JSON.stringify(request.world));
    return tick({ ...request, keys: "" });
  }
}

await serve((name, payload) => {
  if (name === "tick") return tickOrRestart(JSON.parse(payload));
  flash.set(`/flash/${name}`.replace(/\/[^/]*$/, ""), null).set(`/flash/${name}`, payload);
});
