// Runs under Node: the emulated chip, fed bursts at exact times. benchmarks/chip_runs.py calls it.

import { readFileSync } from "node:fs";

import { Chip } from "../host/lanefix/device/emulator/rp2350/chip.mjs";
import { serve } from "../host/lanefix/runtimes/target/pipe.mjs";

const [USB, DOLLAR, UBX] = [2, 0x24, 0xb5];

const chip = new Chip(readFileSync(process.argv[2]));
const link = chip.uarts[1];
const startsMs = []; // of each byte on the link that may begin a message
link.onSent = (byte) => (byte === DOLLAR || byte === UBX) && startsMs.push(chip.clock.nanos / 1e6);
const usbStartsMs = [];
const print = chip.usb.onSerialData;
chip.usb.onSerialData = (bytes) => {
  for (const byte of bytes) if (byte === DOLLAR || byte === UBX) usbStartsMs.push(chip.clock.nanos / 1e6);
  print(bytes);
};

const take = (bytes) => Buffer.from(bytes.splice(0)).toString("base64");

function play({ bursts, bauds, until_ms }) {
  for (const [ms, port, text] of bursts) {
    chip.runUntil(1e6 * ms);
    const bytes = Buffer.from(text, "base64");
    if (port === USB) chip.typed = chip.typed.concat(Array.from(bytes));
    else chip.uarts[port].receive(bytes, bauds[port]);
  }
  chip.runUntil(1e6 * until_ms);
  return {
    link: take(link.sent),
    starts_ms: startsMs.splice(0),
    link_baud: link.baud,
    usb: take(chip.printed),
    usb_starts_ms: usbStartsMs.splice(0),
    idle_ms: chip.idleNs / 1e6,
    has_rebooted: chip.hasRebooted,
  };
}

await serve((_, payload) => JSON.stringify(play(JSON.parse(payload))));
