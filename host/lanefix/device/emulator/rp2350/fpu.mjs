// The Cortex-M33's single-precision floating-point unit, in place of the partial one in rp2350js.
//
// It always rounds to nearest, keeps no exception flags, and gives the default NaN. It lacks half precision. Names
// and encodings are those of the Armv8-M Architecture Reference Manual; `op` has the first halfword on top.

import { fpuModule } from "./library.mjs";

const PC = 15;
const DOUBLE = 11; // the coprocessor's number tells the size of the registers
const SIGN = 0x80000000;
const DEFAULT_NAN = 0x7fc00000;
const [UNDEFINED, FUSED_CYCLES, QUOTIENT_CYCLES] = [-1, 3, 14];

const bits = (op, high, low) => (op >>> low) & ((2 << (high - low)) - 1);
const bit = (op, place) => (op >>> place) & 1;

// The number of a single register, or of the lower half of a double one, from its four bits and its fifth.
const isDouble = (op) => bits(op, 11, 8) === DOUBLE;
const numbered = (op, four, fifth) => (isDouble(op) ? 2 * (16 * fifth + four) : 2 * four + fifth);
const sd = (op) => numbered(op, bits(op, 15, 12), bit(op, 22));
const sn = (op) => numbered(op, bits(op, 19, 16), bit(op, 7));
const sm = (op) => numbered(op, bits(op, 3, 0), bit(op, 5));

const nearestAway = (x) => Math.sign(x) * Math.round(Math.abs(x));
export const nearestEven = (x) => (Math.abs(x % 1) === 0.5 ? 2 * nearestAway(x / 2) : nearestAway(x));
const ROUNDINGS = [nearestAway, nearestEven, Math.ceil, Math.floor];

export function saturated(x, isSigned) {
  const [least, most] = isSigned ? [-(2 ** 31), 2 ** 31 - 1] : [0, 2 ** 32 - 1];
  return Math.min(Math.max(x, least), most) || 0;
}

const double = new Float64Array(1);
const doubleBits = new BigInt64Array(double.buffer);

// x * y + z, to be rounded once. A double holds the product exactly but perhaps not the sum, which is therefore rounded
// to odd: rounding that to a single is then correct (Boldo and Melquiond 2008).
function fused(x, y, z) {
  const [product, sum] = [x * y, x * y + z];
  const fromZ = sum - product;
  const lost = product - (sum - fromZ) + (z - fromZ);
  double[0] = sum;
  if (lost && !(doubleBits[0] & 1n)) doubleBits[0] += lost > 0 === sum > 0 ? 1n : -1n;
  return double[0];
}

// One core's unit. Each instruction returns its cycles.
class Fpu {
  constructor(core) {
    this.regs = core.regs;
    this.bus = core.chip;
    this.values = core.regs.s;
    this.words = new Uint32Array(this.values.buffer);
  }

  execute(op) {
    if (bits(op, 31, 21) === 0b11101100010) return this.movePair(op);
    if (bits(op, 31, 25) === 0b1110110) return bits(op, 24, 23) ? this.transfer(op) : UNDEFINED;
    if (bits(op, 31, 24) === 0xee && bit(op, 4)) return this.move(op);
    if (isDouble(op)) return UNDEFINED;
    return bits(op, 31, 24) === 0xee ? this.compute(op) : this.selectOrRound(op);
  }

  result(op, value, cycles = 1) {
    if (Number.isNaN(value)) this.words[sd(op)] = DEFAULT_NAN;
    else this.values[sd(op)] = value;
    return cycles;
  }

  resultBits(op, word) {
    this.words[sd(op)] = word;
    return 1;
  }

  // VLDR, VSTR, VLDM, VSTM, VPUSH and VPOP.
  transfer(op) {
    const [r, n] = [this.regs.r, bits(op, 19, 16)];
    const isOne = bit(op, 24) && !bit(op, 21);
    const count = isOne ? 1 + isDouble(op) : bits(op, 7, 0);
    const base = n === PC ? r[PC] & ~3 : r[n];
    const moved = base + (bit(op, 23) ? 4 : -4) * bits(op, 7, 0);
    const address = bit(op, 24) ? moved : base;
    for (let at = 0; at < count; at++) {
      if (bit(op, 20)) this.words[sd(op) + at] = this.bus.readUint32(address + 4 * at);
      else this.bus.writeUint32(address + 4 * at, this.words[sd(op) + at]);
    }
    if (bit(op, 21)) r[n] = moved;
    return isOne && !bit(op, 20) ? 1 : 1 + count;
  }

  moveWord(op, integerRegister, floatRegister) {
    if (bit(op, 20)) this.regs.r[integerRegister] = this.words[floatRegister];
    else this.words[floatRegister] = this.regs.r[integerRegister];
    return 1;
  }

  movePair(op) {
    return this.moveWord(op, bits(op, 15, 12), sm(op)) + this.moveWord(op, bits(op, 19, 16), sm(op) + 1);
  }

  // VMOV of one word, VMSR and VMRS.
  move(op) {
    const [regs, t] = [this.regs, bits(op, 15, 12)];
    if (bits(op, 23, 21) !== 0b111) return this.moveWord(op, t, sn(op) + bit(op, 21));
    if (!bit(op, 20)) regs.fpscr = regs.r[t];
    else if (t === PC) regs.xpsr = (regs.fpscr & 0xf0000000) | bits(regs.xpsr, 27, 0);
    else regs.r[t] = regs.fpscr;
    return 1;
  }

  compute(op) {
    const [x, y, sum] = [this.values[sn(op)], this.values[sm(op)], this.values[sd(op)]];
    const signedX = bit(op, 6) ? -x : x;
    switch ((bit(op, 23) << 2) | bits(op, 21, 20)) {
      case 0: return this.result(op, sum + Math.fround(signedX * y), FUSED_CYCLES); // VMLA and VMLS
      case 1: return this.result(op, -sum + Math.fround(signedX * y), FUSED_CYCLES); // VNMLS and VNMLA
      case 2: return this.multiply(op, x, y);
      case 3: return this.result(op, bit(op, 6) ? x - y : x + y);
      case 4: return this.result(op, x / y, QUOTIENT_CYCLES);
      case 5: return this.result(op, fused(signedX, y, -sum), FUSED_CYCLES); // VFNMS and VFNMA
      case 6: return this.result(op, fused(signedX, y, sum), FUSED_CYCLES); // VFMA and VFMS
      default: return bit(op, 6) ? this.withOneOperand(op) : this.moveConstant(op);
    }
  }

  // VNMUL negates the product, even a NaN.
  multiply(op, x, y) {
    this.result(op, x * y);
    return this.resultBits(op, this.words[sd(op)] ^ (bit(op, 6) ? SIGN : 0));
  }

  // The constant is a sign, three bits of exponent and four of fraction.
  moveConstant(op) {
    const exponent = (bit(op, 18) ? 0x7c : 0x80) | bits(op, 17, 16);
    return this.resultBits(op, (bit(op, 19) << 31) | (exponent << 23) | (bits(op, 3, 0) << 19));
  }

  withOneOperand(op) {
    const [x, word, variant] = [this.values[sm(op)], this.words[sm(op)], bit(op, 7)];
    const round = variant ? Math.trunc : nearestEven;
    switch (bits(op, 19, 16)) {
      case 0: return this.resultBits(op, variant ? word & ~SIGN : word); // VABS and VMOV
      case 1: return variant ? this.result(op, Math.sqrt(x), QUOTIENT_CYCLES) : this.resultBits(op, word ^ SIGN);
      case 4: return this.compare(this.values[sd(op)], x);
      case 5: return this.compare(this.values[sd(op)], 0);
      case 6: return this.result(op, round(x)); // VRINTZ and VRINTR
      case 7: return variant ? UNDEFINED : this.result(op, round(x)); // VRINTX
      case 8: return this.result(op, variant ? word | 0 : word);
      case 12: case 13: return this.resultBits(op, saturated(round(x), bit(op, 16)));
      case 10: case 11: case 14: case 15: return variant ? this.convertFixedPoint(op) : UNDEFINED;
      default: return UNDEFINED;
    }
  }

  convertFixedPoint(op) {
    const [scale, isSigned, word] = [2 ** (32 - sm(op)), !bit(op, 16), this.words[sd(op)]];
    if (!bit(op, 18)) return this.result(op, (isSigned ? word | 0 : word) / scale);
    return this.resultBits(op, saturated(Math.trunc(this.values[sd(op)] * scale), isSigned));
  }

  compare(x, y) {
    const nzcv = x === y ? 0b0110 : x < y ? 0b1000 : x > y ? 0b0010 : 0b0011;
    this.regs.fpscr = (nzcv << 28) | bits(this.regs.fpscr, 27, 0);
    return 1;
  }

  // VSEL, VMAXNM and VMINNM, and the conversions that name their own rounding.
  selectOrRound(op) {
    const [x, y] = [this.values[sn(op)], this.values[sm(op)]];
    if (!bit(op, 23)) {
      const { N, Z, V } = this.regs;
      const holds = [Z, V, N === V, N === V && !Z][bits(op, 21, 20)];
      return this.resultBits(op, this.words[holds ? sn(op) : sm(op)]);
    }
    if (!bits(op, 21, 20)) {
      const numbers = [x, y].filter((value) => !Number.isNaN(value));
      return this.result(op, numbers.length ? (bit(op, 6) ? Math.min : Math.max)(...numbers) : NaN);
    }
    if (bits(op, 21, 19) !== 0b111) return UNDEFINED;
    const rounded = ROUNDINGS[bits(op, 17, 16)](y);
    return bit(op, 18) ? this.resultBits(op, saturated(rounded, bit(op, 7))) : this.result(op, rounded);
  }
}

fpuModule.fpuExecute = (core, first, second) => core.fpu.execute((first << 16) | second);

// Gives a core its unit. The registers that an interrupt may spoil are kept aside here, and not on the core's stack.
export function fitFpu(core) {
  const fpu = (core.fpu = new Fpu(core));
  const [enter, leave] = [core.exceptionEntry.bind(core), core.exceptionReturn.bind(core)];
  const saved = [];
  core.exceptionEntry = (number) => {
    saved.push([fpu.words.slice(0, 16), core.regs.fpscr]);
    enter(number);
  };
  core.exceptionReturn = (code) => {
    const [words, fpscr] = saved.pop();
    fpu.words.set(words);
    core.regs.fpscr = fpscr;
    leave(code);
  };
}
