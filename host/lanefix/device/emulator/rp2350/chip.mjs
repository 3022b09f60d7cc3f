// An RP2350 at 150 MHz on a Pico 2: rp2350js, with what it lacks to run MicroPython for long and to keep true time.

import { CardPort } from "./card.mjs";
import { CoreRunner } from "./core.mjs";
import "./doubles.mjs";
import "./pins.mjs";
import { FlashInterface, FlashPins } from "./flash.mjs";
import { FlashCache } from "./flash_cache.mjs";
import { fitFpu } from "./fpu.mjs";
import { RP2350, USBCDC } from "./library.mjs";
import { Uart } from "./uart.mjs";

// rp2350js finds a peripheral by its address, less the last three hex digits.
const [POWER_STATES, RESETS, FLASH_PINS, FLASH_INTERFACE, CARD] = [0x40018, 0x40020, 0x40030, 0x400d0, 0x40200];
const UARTS = [
  { place: 0x40070, irq: 33, resetBit: 1 << 26 },
  { place: 0x40078, irq: 34, resetBit: 1 << 27 },
];
const [ATOMIC_SET, ATOMIC_CLEAR] = [2, 3];
const [RESET, FORCE_OFF, SECOND_CORE] = [0, 4, 1 << 24];

const CYCLE_NS = 1e9 / 150e6;
const WATCHDOG_HZ = 1e6; // rp2350js counts twice as fast, as the RP2040 does
const SECOND_CORE_TURN = { instructions: 64, ns: 500 };
const USB_BATCH_BYTES = 256; // half of what rp2350js can hold
const QUIET = { debug() {}, info() {}, warn() {}, error() {} }; // it would warn of each register that it lacks

export class Chip extends RP2350 {
  typed = []; // bytes on their way to the USB console
  printed = []; // and those that came from it, for the owner to take
  hasRebooted = false; // it then runs no more; make a new chip with the same flash
  softResets = 0;
  idleNs = 0; // for which the first core has slept
  #flashBusyUntilNs = 0;
  #isUsbConnected = false;

  constructor(flashContents) {
    super({ coreArch: "arm" });
    this.logger = QUIET;
    this.flash.set(flashContents);
    this.cache = new FlashCache();
    this.core.forEach(fitFpu);
    this.runner = new CoreRunner(this);
    this.card = this.peripherals[CARD] = new CardPort(this);
    this.watchdog.timer.frequency = WATCHDOG_HZ;
    this.watchdog.onWatchdogTrigger = () => (this.hasRebooted = true);
    this.#fitFlash();
    this.#fitUarts();
    this.#fitUsb();
    this.#letSecondCoreRestart();
  }

  runUntil(endNs) {
    const [clock, [core, secondCore]] = [this.clock, this.core];
    while (clock.nanos < endNs && !this.hasRebooted) {
      if (this.typed.length) this.#type();
      let spanNs = Math.min(clock.nextAlarm ? clock.nanosToNextAlarm : Infinity, endNs - clock.nanos);
      if (!secondCore.waiting) spanNs = Math.min(spanNs, this.#runSecondCore());
      if (core.waiting && core.interruptsUpdated && core.checkForInterrupts()) core.waiting = false;
      if (clock.nanos < this.#flashBusyUntilNs) clock.tick(Math.min(spanNs, this.#flashBusyUntilNs - clock.nanos) + 1);
      else if (core.waiting) this.#sleep(spanNs + 1);
      else clock.tick(CYCLE_NS * this.runner.run(Math.floor(spanNs / CYCLE_NS) + 1));
    }
  }

  readUint32(address) {
    this.timeRead(address);
    return super.readUint32(address);
  }

  readUint16(address) {
    this.timeRead(address);
    return super.readUint16(address);
  }

  readUint8(address) {
    this.timeRead(address);
    return super.readUint8(address);
  }

  // Not private, since the constructor of the base class already reads memory.
  timeRead(address) {
    if (address >>> 24 === 0x10) this.cache.touch(address & 0xffffff, this.core[0].cycles);
  }

  #sleep(spanNs) {
    this.idleNs += spanNs;
    this.clock.tick(spanNs);
  }

  // MicroPython leaves it asleep in the boot ROM, so its pace need not be true.
  #runSecondCore() {
    const core = this.core[(this.currentCore = 1)];
    for (let count = 0; count < SECOND_CORE_TURN.instructions && !core.waiting; count++) core.executeInstruction();
    this.currentCore = 0;
    return SECOND_CORE_TURN.ns;
  }

  #type() {
    if (!this.#isUsbConnected || this.usb.txFIFO.itemCount > USB_BATCH_BYTES) return;
    for (const byte of this.typed.splice(0, USB_BATCH_BYTES)) this.usb.sendSerialByte(byte);
  }

  // While the flash is erased or written, the core waits with interrupts off, and the UARTs' FIFOs may overflow.
  #fitFlash() {
    this.peripherals[FLASH_PINS] = new FlashPins(this, "IO_QSPI");
    this.peripherals[FLASH_INTERFACE] = new FlashInterface(this, (busyMs) => {
      this.cache.clear();
      this.#flashBusyUntilNs = this.clock.nanos + 1e6 * busyMs;
    });
  }

  #fitUarts() {
    this.uarts = UARTS.map(({ place, irq }) => (this.peripherals[place] = new Uart(this, irq)));
    this.#afterWrite(RESETS, RESET, ATOMIC_SET, (blocks) =>
      UARTS.forEach(({ resetBit }, index) => blocks & resetBit && this.uarts[index].reset()),
    );
  }

  #fitUsb() {
    this.usb = new USBCDC(this.usbCtrl);
    this.usb.onSerialData = (bytes) => this.printed.push(...bytes);
    this.usb.onDeviceConnected = () => (this.#isUsbConnected = true);
  }

  // At each soft reset MicroPython switches the second core off and on, and waits for it to answer.
  #letSecondCoreRestart() {
    this.#afterWrite(POWER_STATES, FORCE_OFF, ATOMIC_SET, (parts) => (this.peripherals[POWER_STATES].frceOff |= parts));
    this.#afterWrite(POWER_STATES, FORCE_OFF, ATOMIC_CLEAR, (parts) => {
      if (!(parts & SECOND_CORE)) return;
      this.core[1].reset();
      this.softResets += 1;
    });
  }

  #afterWrite(place, register, kind, action) {
    const peripheral = this.peripherals[place];
    const write = peripheral.writeUint32Atomic.bind(peripheral);
    peripheral.writeUint32Atomic = (offset, value, atomicKind) => {
      write(offset, value, atomicKind);
      if (offset === register && atomicKind === kind) action(value);
    };
  }
}
