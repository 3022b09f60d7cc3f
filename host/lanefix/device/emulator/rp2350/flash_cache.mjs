// The time that reads from flash take. The RP2350's cache holds 16 KB in lines of 8 bytes, two to a set.
//
// A miss costs a whole transfer on the QSPI bus: command, address and data. When the next line is wanted soon after,
// the transfer is still open, and only the data cost time.

export const MISS_CYCLES = 62;
export const NEXT_LINE_CYCLES = 32;

const [LINE_BYTES, SETS] = [8, 1024];
const STREAMING_CYCLES = 64; // for which a transfer stays open
const EMPTY = -1;

export class FlashCache {
  lines = new Int32Array(2 * SETS).fill(EMPTY);
  #stallCycles = 0;
  #random = 1;
  #lastLine = EMPTY;
  #lastCycle = 0;

  // Takes note of a read at an offset into the flash. `cycle` does not count stalls.
  touch(offset, cycle) {
    const line = Math.floor(offset / LINE_BYTES);
    const [lines, set] = [this.lines, 2 * (line % SETS)];
    if (lines[set] === line || lines[set + 1] === line) return;
    this.#random = Math.imul(this.#random, 1664525) + 1013904223;
    lines[set + (lines[set] === EMPTY ? 0 : lines[set + 1] === EMPTY ? 1 : this.#random >>> 31)] = line;
    const isStreaming = line === this.#lastLine + 1 && cycle - this.#lastCycle < STREAMING_CYCLES;
    this.#stallCycles += isStreaming ? NEXT_LINE_CYCLES : MISS_CYCLES;
    [this.#lastLine, this.#lastCycle] = [line, cycle];
  }

  // The cycles that misses have cost since the last call.
  takeStallCycles() {
    const cycles = this.#stallCycles;
    this.#stallCycles = 0;
    return cycles;
  }

  clear() {
    this.lines.fill(EMPTY);
  }
}
