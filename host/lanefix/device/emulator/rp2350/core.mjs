// Runs the first core for a number of cycles, through the accelerator if there is one.

import { MISS_CYCLES, NEXT_LINE_CYCLES } from "./flash_cache.mjs";
import { accelerator } from "./library.mjs";

// The words that the two sides exchange, as in accelerator/run.c.
const [XPSR, FPSCR, CYCLES, INSTRUCTIONS] = [0, 1, 2, 3];

const MOST_STEPS = 32; // in JavaScript, between two moves of the clock; a timer that is read meanwhile stands still

export class CoreRunner {
  instructions = 0;
  #exchange = new Uint32Array([0, 0, 0, 0, MISS_CYCLES, NEXT_LINE_CYCLES]);
  #isHandedBack = false;

  constructor(chip) {
    this.core = chip.core[0];
    this.cache = chip.cache;
    accelerator?.attach(this.core.regs.r, this.core.regs.s, chip.sram, chip.flash, this.cache.lines, this.#exchange);
  }

  // Returns the cycles that it took: often fewer than `budget`, and at most one instruction's more.
  run(budget) {
    if (!accelerator) return this.#interpret(budget, MOST_STEPS);
    if (!this.#isHandedBack && !this.core.interruptsUpdated) return this.#accelerate(budget);
    this.#isHandedBack = false;
    return this.#interpret(budget, 1);
  }

  #interpret(budget, mostSteps) {
    let [cycles, steps] = [0, 0];
    for (; steps < mostSteps && cycles < budget && !this.core.waiting; steps++) {
      cycles += this.core.executeInstruction() + this.cache.takeStallCycles();
    }
    this.instructions += steps;
    return cycles;
  }

  #accelerate(budget) {
    const [exchange, regs] = [this.#exchange, this.core.regs];
    exchange[XPSR] = regs.xpsr;
    exchange[FPSCR] = regs.fpscr;
    exchange[CYCLES] = budget;
    accelerator.run();
    regs.xpsr = exchange[XPSR];
    regs.fpscr = exchange[FPSCR];
    this.instructions += exchange[INSTRUCTIONS];
    this.#isHandedBack = exchange[CYCLES] < budget;
    return exchange[CYCLES];
  }
}
