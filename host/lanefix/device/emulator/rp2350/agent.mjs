// Runs under Node: the emulated chip, which lanefix.device.emulator.processors calls a tick at a time.

import { readFileSync } from "node:fs";

import { serve } from "../../../runtimes/target/pipe.mjs";
import { Chip } from "./chip.mjs";

const STANDARD_BAUDS = [9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600];
const BAUD_TOLERANCE = 0.03; // the divisors give no standard rate exactly

let chip = new Chip(readFileSync(process.argv[2]));
let [bootedAtMs, earlierBoots] = [0, 0];

const fromHex = (text) => Buffer.from(text, "hex");
const takeHex = (bytes) => Buffer.from(bytes.splice(0)).toString("hex");
const nominal = (baud) => STANDARD_BAUDS.find((rate) => Math.abs(baud / rate - 1) < BAUD_TOLERANCE) ?? Math.round(baud);

// The bytes that crossed the wires up to `now_ms` arrive while the chip runs up to that time.
function tick({ keys, world }) {
  const [receiver, link] = chip.uarts;
  chip.typed = chip.typed.concat(Array.from(fromHex(keys)));
  chip.card.state = world.card;
  receiver.receive(fromHex(world.uarts[0]), world.receiver_baud);
  link.receive(fromHex(world.uarts[1]), nominal(link.baud));
  chip.runUntil(1e6 * (world.now_ms - bootedAtMs));
  const board = {
    now_ms: Math.floor(bootedAtMs + chip.clock.nanos / 1e6),
    uarts: { ...chip.uarts.map((uart) => ({ baud: nominal(uart.baud), sent: takeHex(uart.sent) })) },
    card: chip.card.writes.splice(0),
  };
  const printed = takeHex(chip.printed);
  if (chip.hasRebooted) {
    [bootedAtMs, earlierBoots] = [board.now_ms, earlierBoots + 1 + chip.softResets];
    chip = new Chip(chip.flash);
  }
  return { board, printed, boots: earlierBoots + 1 + chip.softResets, is_running: true };
}

await serve((_, payload) => JSON.stringify(tick(JSON.parse(payload))));
