// The instruction of the GPIO coprocessor by which MicroPython sets one pin's level or direction: MCRR p0, #4.

import { coprocessorModule } from "./library.mjs";

const SET_REGISTERS = { 0x40: 0x018, 0x44: 0x038 }; // GPIO_OUT_SET and GPIO_OE_SET, by the instruction's last 12 bits
const TO_CLEAR = 8; // from each of those to the register that clears

const others = coprocessorModule.coprocessorExecute;
coprocessorModule.coprocessorExecute = (core, first, second) => {
  const register = (first & 0xfff0) === 0xec40 && SET_REGISTERS[second & 0xfff];
  if (!register) return others(core, first, second);
  const [pin, isHigh] = [core.regs.r[second >> 12], core.regs.r[first & 15] & 1];
  if (pin < 32) core.chip.sio.writeUint32(register + (isHigh ? 0 : TO_CLEAR), 2 ** pin, core.coreIndex);
  return 1;
};
