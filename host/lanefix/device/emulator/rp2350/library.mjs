// The parts of rp2350js that the chip builds on. LANEFIX_RP2350JS names the folder that the host unpacked it into.

import { createRequire } from "node:module";
import { join } from "node:path";

const require = createRequire(import.meta.url);
const load = (path) => require(join(process.env.LANEFIX_RP2350JS, "dist", "cjs", path));

export const { RP2350 } = load("rp2350.js");
export const { BasePeripheral } = load("peripherals/peripheral.js");
export const { USBCDC } = load("usb/cdc.js");
export const fpuModule = load("cortex-m33/execute-fpu.js");
export const coprocessorModule = load("cortex-m33/coprocessor.js");

// The compiled add-on that LANEFIX_ACCELERATOR names, or null.
export const accelerator = process.env.LANEFIX_ACCELERATOR ? require(process.env.LANEFIX_ACCELERATOR) : null;
