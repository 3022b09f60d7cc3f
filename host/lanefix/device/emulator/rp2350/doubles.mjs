// The RP2350's double-precision coprocessor, which MicroPython needs to pack and unpack doubles.
//
// On the chip a routine writes the operands, steps through a calculation with the core's help, and reads the result
// with an instruction that names the operation (RP2350 data sheet, 3.6.2). Here that last instruction does it all.
// So the Pico SDK's routines get the right answers in their usual time, but the steps between read as zero.

import { nearestEven, saturated } from "./fpu.mjs";
import { coprocessorModule } from "./library.mjs";

const [COPROCESSOR, PC] = [4, 15];
const view = new DataView(new ArrayBuffer(8));

const asDouble = (low, high) => (view.setUint32(0, high), view.setUint32(4, low), view.getFloat64(0));
const asFloat = (word) => (view.setUint32(0, word), view.getFloat32(0));
const doubleWords = (x) => (view.setFloat64(0, x), [view.getUint32(4), view.getUint32(0)]);
const floatWord = (x) => (view.setFloat32(0, x), view.getUint32(0));

// Writes of two words, by their fields opc1 and CRm.
const WRITES = {
  "1 0": (low, high) => ({ x: asDouble(low, high) }), // WXUP
  "1 1": (low, high) => ({ y: asDouble(low, high) }), // WYUP
  "1 2": (x, y) => ({ x: asFloat(x), y: asFloat(y) }), // WXYU
  "6 0": (x) => ({ x, y: 0 }), // WXUC
  "7 0": (x) => ({ x: x | 0, y: 0 }), // WXIC
  "8 0": (low, high) => ({ x: asDouble(low, high) }), // WXDC
  "9 2": (x) => ({ x: asFloat(x) }), // WXFC
};
// Sum, difference, product, quotient, root, and the operand itself in another format.
const RESULTS = [(x, y) => x + y, (x, y) => x - y, (x, y) => x * y, (x, y) => x / y, Math.sqrt, (x) => x];
const ROUNDINGS = { 2: Math.trunc, 3: nearestEven }; // NTDC and NRDC, by opc2

function readWord({ x, y, round }, crm, opc2, isPeek) {
  if (crm === 2) return floatWord(RESULTS[opc2](x, y));
  if (crm === 3) return saturated(round(x), opc2 === 0);
  if (opc2 !== 1 || isPeek) return 0; // a peek at the flags finds it never engaged
  return (x === y ? 0b0110 : x > y ? 0b0010 : x < y ? 0 : 0b0001) << 28; // RCMP
}

function execute(core, first, second) {
  const [state, r] = [(core.doubles ??= { x: 0, y: 0, round: Math.trunc }), core.regs.r];
  const [isRead, t, crm, opc2] = [first & 0x10, second >> 12, second & 15, (second >> 5) & 7];
  if ((first & 0x0fe0) === 0x0c40) {
    const [t2, opc1] = [first & 15, (second >> 4) & 15]; // MCRR and MRRC
    if (!isRead) Object.assign(state, WRITES[`${opc1} ${crm}`]?.(r[t], r[t2]));
    else [r[t], r[t2]] = crm === 0 ? doubleWords(RESULTS[opc1 >> 1](state.x, state.y)) : [0, 0];
  } else if (!(second & 0x10)) {
    state.round = ROUNDINGS[opc2] ?? state.round; // CDP
  } else {
    const word = readWord(state, crm, opc2, first & 0x1000); // MRC
    if (t === PC) core.regs.xpsr = (word & 0xf0000000) | (core.regs.xpsr & 0x0fffffff);
    else r[t] = word;
  }
  return 1;
}

const others = coprocessorModule.coprocessorExecute;
coprocessorModule.coprocessorExecute = (core, first, second) =>
  (((second >> 8) & 15) === COPROCESSOR ? execute : others)(core, first, second);
