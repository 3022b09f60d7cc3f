// What makes the flash writable: the QSPI memory interface (QMI) in its direct mode, and a W25Q32 behind it.

import { BasePeripheral } from "./library.mjs";

const [DIRECT_CSR, DIRECT_TX, DIRECT_RX] = [0x00, 0x04, 0x08];
const [ENABLED, SELECTED, TX_EMPTY, RX_EMPTY] = [1 << 0, 1 << 2, 1 << 11, 1 << 16]; // in DIRECT_CSR
const [CSR_AT_RESET, CSR_WRITABLE, RX_LEVEL_SHIFT] = [0x01800000, 0xffc000cd, 18];
const [TWO_BYTES, NO_REPLY] = [1 << 18, 1 << 20]; // in DIRECT_TX

// The flash's commands, with the typical times in its data sheet.
const [PAGE_PROGRAM, PROGRAM_MS] = [0x02, 0.4];
const [READ_STATUS_2, QUAD_ENABLED] = [0x35, 0x02];
const ERASES = { 0x20: { bytes: 4096, ms: 45 }, 0xd8: { bytes: 65536, ms: 150 } };
const HEAD_BYTES = 4; // a command and an address

export class FlashInterface extends BasePeripheral {
  #registers = { [DIRECT_CSR]: CSR_AT_RESET };
  #waiting = []; // written before the direct mode was enabled
  #command = [];
  #replies = [];

  // `onChange` is told how many milliseconds each erase or write keeps the flash busy.
  constructor(chip, onChange) {
    super(chip, "QMI");
    this.memory = chip.flash;
    this.onChange = onChange;
  }

  readUint32(offset) {
    if (offset === DIRECT_RX) return this.#replies.shift() ?? 0;
    if (offset !== DIRECT_CSR) return this.#registers[offset] ?? 0;
    const level = this.#replies.length ? this.#replies.length << RX_LEVEL_SHIFT : RX_EMPTY;
    return (this.#registers[DIRECT_CSR] | TX_EMPTY | level) >>> 0;
  }

  writeUint32(offset, value) {
    if (offset === DIRECT_TX) {
      this.#waiting.push(value);
    } else {
      this.#registers[offset] = (offset === DIRECT_CSR ? value & CSR_WRITABLE : value) >>> 0;
      this.#endCommandUnlessSelected();
    }
    if (this.#registers[DIRECT_CSR] & ENABLED) this.#waiting.splice(0).forEach((word) => this.#send(word));
  }

  #send(word) {
    this.#command.push(word & 255);
    if (word & TWO_BYTES) this.#command.push((word >> 8) & 255);
    if (!(word & NO_REPLY)) this.#replies.push(this.#command[0] === READ_STATUS_2 ? QUAD_ENABLED : 0);
    this.#endCommandUnlessSelected();
  }

  #endCommandUnlessSelected() {
    if (this.#registers[DIRECT_CSR] & SELECTED) return;
    const bytes = Buffer.from(this.#command.splice(0));
    if (bytes.length < HEAD_BYTES) return;
    const [address, erase] = [bytes.readUIntBE(1, 3), ERASES[bytes[0]]];
    if (erase) {
      const start = address - (address % erase.bytes);
      this.memory.fill(0xff, start, start + erase.bytes);
      this.onChange(erase.ms);
    } else if (bytes[0] === PAGE_PROGRAM) {
      bytes.subarray(HEAD_BYTES).forEach((byte, at) => (this.memory[address + at] &= byte)); // bits can only be cleared
      this.onChange(PROGRAM_MS);
    }
  }
}

// The controls of the QSPI pins. rp2350js reads all ones there, which the boot ROM takes for an order to abort a write.
export class FlashPins extends BasePeripheral {
  #registers = {};

  readUint32(offset) {
    const isPinStatus = offset >= 0x10 && offset < 0x40 && offset % 8 === 0;
    return isPinStatus ? 0xffffffff : (this.#registers[offset] ?? 0); // chip select is high: BOOTSEL is not pressed
  }

  writeUint32(offset, value) {
    this.#registers[offset] = value >>> 0;
  }
}
