// The common single-precision instructions. fpu.mjs has them all, with the same cycles.

#include <math.h>

#include "cpu.h"

enum { SINGLE = 10, DOUBLE = 11 };  // the coprocessor's number tells the size of the registers
enum { FUSED_CYCLES = 2, QUOTIENT_CYCLES = 13 };

static inline u32 coprocessor(u32 op) { return bits(op, 11, 8); }
static inline u32 sd(u32 op) { return bits(op, 15, 12) << 1 | bit(op, 22); }
static inline u32 sn(u32 op) { return bits(op, 19, 16) << 1 | bit(op, 7); }
static inline u32 sm(u32 op) { return bits(op, 3, 0) << 1 | bit(op, 5); }

static inline float value_of(Cpu *cpu, u32 number) {
  float value;
  memcpy(&value, &cpu->s[number], 4);
  return value;
}

static inline bool result_bits(Cpu *cpu, u32 op, u32 value) {
  cpu->s[sd(op)] = value;
  return true;
}

static inline bool result(Cpu *cpu, u32 op, float value, u32 cycles) {
  if (isnan(value)) return false;  // the host's own NaN may have other bits than Arm's
  memcpy(&cpu->s[sd(op)], &value, 4);
  cpu->cycles += cycles;
  return true;
}

// VLDR, VSTR, VLDM, VSTM, VPUSH and VPOP.
static bool transfer(Cpu *cpu, u32 op) {
  bool is_double = coprocessor(op) == DOUBLE, is_one = bit(op, 24) && !bit(op, 21), is_load = bit(op, 20);
  u32 first = is_double ? 2 * (bit(op, 22) << 4 | bits(op, 15, 12)) : sd(op);
  u32 count = is_one ? 1 + is_double : bits(op, 7, 0);
  u32 base = base_address(cpu, bits(op, 19, 16)), moved = base + (bit(op, 23) ? 4 : -4) * bits(op, 7, 0);
  u32 address = bit(op, 24) ? moved : base;
  if ((!is_double && coprocessor(op) != SINGLE) || first + count > 32) return false;
  if (!(is_load ? can_load_words(address, count) : can_store_words(address, count))) return false;
  for (u32 at = 0; at < count; at++) {
    if (is_load) load(cpu, &cpu->s[first + at], address + 4 * at, 4, false);
    else store(cpu, cpu->s[first + at], address + 4 * at, 4);
  }
  if (!is_load && !is_one) cpu->cycles += count;
  if (bit(op, 21)) cpu->r[bits(op, 19, 16)] = moved;
  return true;
}

// VMOV to or from an integer register, and VMRS into the flags.
static bool move(Cpu *cpu, u32 op) {
  u32 t = bits(op, 15, 12);
  if (bits(op, 23, 20) == 0) cpu->s[sn(op)] = cpu->r[t];
  else if (bits(op, 23, 20) == 1) cpu->r[t] = cpu->s[sn(op)];
  else if (bits(op, 23, 16) == 0xf1 && t == PC) set_flags(cpu, cpu->fpscr);
  else return false;
  return true;
}

static bool compare(Cpu *cpu, float x, float y) {
  u32 nzcv = x == y ? 0x6 : x < y ? 0x8 : x > y ? 0x2 : 0x3;
  cpu->fpscr = nzcv << 28 | bits(cpu->fpscr, 27, 0);
  return true;
}

static bool with_one_operand(Cpu *cpu, u32 op) {
  u32 raw = cpu->s[sm(op)], sign = 1u << 31;
  float x = value_of(cpu, sm(op));
  switch (bits(op, 19, 16)) {
    case 0: return result_bits(cpu, op, bit(op, 7) ? raw & ~sign : raw);  // VABS and VMOV
    case 1: return bit(op, 7) ? result(cpu, op, sqrtf(x), QUOTIENT_CYCLES) : result_bits(cpu, op, raw ^ sign);
    case 4: return compare(cpu, value_of(cpu, sd(op)), x);
    case 5: return compare(cpu, value_of(cpu, sd(op)), 0);
    case 8: return result(cpu, op, bit(op, 7) ? (float)(i32)raw : (float)raw, 0);
    case 13: return bit(op, 7) && fabsf(x) < 0x1p31f && result_bits(cpu, op, (i32)x);
    default: return false;
  }
}

// The constant is a sign, three bits of exponent and four of fraction.
static bool move_constant(Cpu *cpu, u32 op) {
  u32 exponent = (bit(op, 18) ? 0x7c : 0x80) | bits(op, 17, 16);
  return result_bits(cpu, op, (u32)bit(op, 19) << 31 | exponent << 23 | bits(op, 3, 0) << 19);
}

static bool compute(Cpu *cpu, u32 op) {
  if (coprocessor(op) != SINGLE) return false;
  if (bit(op, 4)) return move(cpu, op);
  float x = value_of(cpu, sn(op)), y = value_of(cpu, sm(op)), sum = value_of(cpu, sd(op));
  float signed_x = bit(op, 6) ? -x : x;
  switch (bit(op, 23) << 2 | bits(op, 21, 20)) {
    case 0: return result(cpu, op, sum + signed_x * y, FUSED_CYCLES);   // VMLA and VMLS
    case 1: return result(cpu, op, -sum + signed_x * y, FUSED_CYCLES);  // VNMLS and VNMLA
    case 2: return result(cpu, op, signed_x * y, 0);
    case 3: return result(cpu, op, bit(op, 6) ? x - y : x + y, 0);
    case 4: return result(cpu, op, x / y, QUOTIENT_CYCLES);
    case 5: return result(cpu, op, fmaf(signed_x, y, -sum), FUSED_CYCLES);  // VFNMS and VFNMA
    case 6: return result(cpu, op, fmaf(signed_x, y, sum), FUSED_CYCLES);   // VFMA and VFMS
    default: return bit(op, 6) ? with_one_operand(cpu, op) : move_constant(cpu, op);
  }
}

const Encoding FLOATING_POINT[] = {
    {"1110110 00 d w l nnnn", NULL},  // moves of two registers, and lazy stacking
    {"1110110 pu d w l nnnn", transfer},
    {"11101110 o d oo nnnn", compute},
    {NULL, NULL},
};
