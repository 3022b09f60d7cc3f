// An Arm PL011 UART, with its two FIFOs and its wires. Bytes cross the wires at their baud rate, in the chip's time.

import { BasePeripheral } from "./library.mjs";

const [DATA, FLAGS, WHOLE_DIVISOR, FRACTION_DIVISOR, CONTROL] = [0x00, 0x18, 0x24, 0x28, 0x30];
const [FIFO_LEVELS, INTERRUPT_MASK, RAW_INTERRUPTS, MASKED_INTERRUPTS, CLEAR] = [0x34, 0x38, 0x3c, 0x40, 0x44];
const [BUSY, RX_EMPTY, TX_FULL, RX_FULL, TX_EMPTY] = [1 << 3, 1 << 4, 1 << 5, 1 << 6, 1 << 7]; // in FLAGS
const [RX_INTERRUPT, TX_INTERRUPT, TIMEOUT_INTERRUPT] = [1 << 4, 1 << 5, 1 << 6];
const ENABLED = 1; // in CONTROL

const FIFO_BYTES = 32;
const TRIGGER_BYTES = [4, 8, 16, 24, 28]; // by a field of FIFO_LEVELS
const CLOCK_HZ = 48e6; // MicroPython runs the peripherals from the USB clock
const [BITS_A_BYTE, TIMEOUT_BITS] = [10, 32];

export class Uart extends BasePeripheral {
  sent = []; // what has left on the TX wire, for the owner to take
  onSent = null; // called with each of those bytes as it ends
  #wire = []; // bytes on their way in, each with the nanoseconds that it takes, last first
  #registers;
  #rxFifo;
  #txFifo;
  #raised;

  constructor(chip, irq) {
    super(chip, "UART");
    this.setLine = (level) => chip.core[0].setInterrupt(irq, level);
    this.arrival = chip.clock.createAlarm(() => this.#arrive());
    this.departure = chip.clock.createAlarm(() => this.#depart());
    this.timeout = chip.clock.createAlarm(() => this.#signal(TIMEOUT_INTERRUPT, this.#rxFifo.length > 0));
    this.reset();
  }

  reset() {
    this.#registers = { [CONTROL]: 0x300, [FIFO_LEVELS]: 0x12, [INTERRUPT_MASK]: 0 };
    [this.#rxFifo, this.#txFifo] = [[], []];
    this.departure.cancel();
    this.#signal(~0, false);
  }

  // The rate that the divisors give, or 0 while the UART is off.
  get baud() {
    const divisor = this.#registers[WHOLE_DIVISOR] + this.#registers[FRACTION_DIVISOR] / 64;
    return this.#registers[CONTROL] & ENABLED && divisor ? CLOCK_HZ / 16 / divisor : 0;
  }

  // Puts bytes on the RX wire, after any that are still on their way.
  receive(bytes, baud) {
    if (!bytes.length || !baud) return;
    const [wasIdle, ns] = [!this.#wire.length, (1e9 * BITS_A_BYTE) / baud];
    this.#wire = Array.from(bytes, (byte) => ({ byte, ns })).reverse().concat(this.#wire);
    if (wasIdle) this.arrival.schedule(ns);
  }

  readUint32(offset) {
    switch (offset) {
      case DATA: return this.#read();
      case FLAGS: return this.#flags();
      case RAW_INTERRUPTS: return this.#raised;
      case MASKED_INTERRUPTS: return this.#raised & this.#registers[INTERRUPT_MASK];
      default: return this.#registers[offset] ?? 0;
    }
  }

  writeUint32(offset, value) {
    if (offset === DATA) return this.#write(value & 255);
    if (offset !== CLEAR) this.#registers[offset] = value;
    this.#signal(offset === CLEAR ? this.rawWriteValue : 0, false);
  }

  get #rxTrigger() {
    return TRIGGER_BYTES[(this.#registers[FIFO_LEVELS] >> 3) & 7];
  }

  get #txTrigger() {
    return TRIGGER_BYTES[this.#registers[FIFO_LEVELS] & 7];
  }

  #flags() {
    const [rx, tx] = [this.#rxFifo.length, this.#txFifo.length];
    const fullness = (rx === FIFO_BYTES ? RX_FULL : 0) | (tx === FIFO_BYTES ? TX_FULL : 0);
    return fullness | (rx ? 0 : RX_EMPTY) | (tx ? BUSY : TX_EMPTY);
  }

  #signal(interrupts, level) {
    this.#raised = level ? this.#raised | interrupts : this.#raised & ~interrupts;
    this.setLine((this.#raised & this.#registers[INTERRUPT_MASK]) !== 0);
  }

  // A byte that finds the FIFO full is lost.
  #arrive() {
    const { byte } = this.#wire.pop();
    if (this.#wire.length) this.arrival.schedule(this.#wire.at(-1).ns);
    if (!this.baud) return;
    if (this.#rxFifo.length < FIFO_BYTES) this.#rxFifo.push(byte);
    if (this.#rxFifo.length === this.#rxTrigger) this.#signal(RX_INTERRUPT, true);
    this.timeout.schedule((1e9 * TIMEOUT_BITS) / this.baud);
  }

  #read() {
    const byte = this.#rxFifo.shift() ?? 0;
    if (this.#rxFifo.length < this.#rxTrigger) this.#signal(RX_INTERRUPT, false);
    if (!this.#rxFifo.length) this.#signal(TIMEOUT_INTERRUPT, false);
    return byte;
  }

  #write(byte) {
    if (!this.baud || this.#txFifo.length === FIFO_BYTES) return;
    this.byteNs = (1e9 * BITS_A_BYTE) / this.baud;
    if (this.#txFifo.push(byte) === 1) this.departure.schedule(this.byteNs);
    if (this.#txFifo.length > this.#txTrigger) this.#signal(TX_INTERRUPT, false);
  }

  #depart() {
    this.sent.push(this.#txFifo.shift());
    this.onSent?.(this.sent.at(-1));
    if (this.#txFifo.length) this.departure.schedule(this.byteNs);
    if (this.#txFifo.length === this.#txTrigger) this.#signal(TX_INTERRUPT, true);
  }
}
