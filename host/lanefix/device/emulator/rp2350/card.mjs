// The other end of runtimes/target/chip_sdcard.py: a port that no real RP2350 has, which passes files to the host.

import { BasePeripheral } from "./library.mjs";

const [ADDRESS, LENGTH, COMMAND] = [0, 4, 8]; // COMMAND then reads as the result, or as minus an error number
const [LIST, OPEN, WRITE] = [1, 2, 3];
const [EIO, ENODEV, ENOSPC] = [5, 19, 28];
const SRAM_START = 0x20000000;

export class CardPort extends BasePeripheral {
  state = { names: null, free_bytes: 0, failed: {} }; // as lanefix.device.emulator.card gives it
  writes = []; // each a file's name and bytes in hex, for the owner to take
  #registers = {};
  #openName = "";

  constructor(chip) {
    super(chip, "CARD");
    this.sram = Buffer.from(chip.sram.buffer);
  }

  readUint32(offset) {
    return this.#registers[offset] >>> 0;
  }

  writeUint32(offset, value) {
    this.#registers[offset] = offset === COMMAND ? this.#carryOut(value) : value;
  }

  #carryOut(command) {
    if (!this.state.names) return -ENODEV;
    const start = this.#registers[ADDRESS] - SRAM_START;
    const buffer = this.sram.subarray(start, start + this.#registers[LENGTH]);
    if (command === WRITE) return this.#write(buffer);
    if (command === OPEN) return this.state.names.push((this.#openName = buffer.toString()));
    if (command !== LIST) return -EIO;
    const listing = Buffer.from(this.state.names.join("/"));
    listing.copy(buffer);
    return listing.length;
  }

  // FAT reports a full card by a short count.
  #write(buffer) {
    const failure = this.state.failed[this.#openName];
    if (failure) return failure === ENOSPC ? 0 : -failure;
    const taken = buffer.subarray(0, this.state.free_bytes);
    this.state.free_bytes -= taken.length;
    this.writes.push([this.#openName, taken.toString("hex")]);
    return taken.length;
  }
}
