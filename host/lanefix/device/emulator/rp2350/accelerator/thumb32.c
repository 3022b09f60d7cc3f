// Integer instructions of two halfwords.

#include "cpu.h"

// The numbers of the registers, by the manual's names for their fields.
static inline u32 rn(u32 op) { return bits(op, 19, 16); }
static inline u32 rt(u32 op) { return bits(op, 15, 12); }
static inline u32 rd(u32 op) { return bits(op, 11, 8); }
static inline u32 rm(u32 op) { return bits(op, 3, 0); }

static inline u32 immediate5(u32 op) { return bits(op, 14, 12) << 2 | bits(op, 7, 6); }
static inline u32 immediate12(u32 op) { return bit(op, 26) << 11 | bits(op, 14, 12) << 8 | bits(op, 7, 0); }

static inline bool result(Cpu *cpu, u32 op, u32 value) {
  cpu->r[rd(op)] = value;
  return true;
}

// Arithmetic

// With the PC as its target an operation only sets the flags, and with the PC as its source an OR is a move.
static inline bool data_processing(Cpu *cpu, u32 op, Shifted operand) {
  u32 x = rn(op) == PC ? 0 : cpu->r[rn(op)], y = operand.value, value;
  bool sets_flags = bit(op, 20);
  switch (bits(op, 24, 21)) {
    case 0: value = logical(cpu, x & y, operand.carry, sets_flags); break;
    case 1: value = logical(cpu, x & ~y, operand.carry, sets_flags); break;
    case 2: value = logical(cpu, x | y, operand.carry, sets_flags); break;
    case 3: value = logical(cpu, x | ~y, operand.carry, sets_flags); break;
    case 4: value = logical(cpu, x ^ y, operand.carry, sets_flags); break;
    case 8: value = add(cpu, x, y, false, sets_flags); break;
    case 10: value = add(cpu, x, y, cpu->c, sets_flags); break;   // ADC
    case 11: value = add(cpu, x, ~y, cpu->c, sets_flags); break;  // SBC
    case 13: value = subtract(cpu, x, y, sets_flags); break;
    case 14: value = subtract(cpu, y, x, sets_flags); break;
    default: return false;
  }
  return rd(op) == PC || result(cpu, op, value);
}

static bool with_shifted_register(Cpu *cpu, u32 op) {
  return data_processing(cpu, op, shift_by_field(cpu, cpu->r[rm(op)], bits(op, 5, 4), immediate5(op)));
}

// The constant is a byte that is either repeated or rotated.
static bool with_constant(Cpu *cpu, u32 op) {
  static const u32 REPEATS[] = {0x00000001, 0x00010001, 0x01000100, 0x01010101};
  u32 code = immediate12(op);
  if (code >> 10) return data_processing(cpu, op, shift(cpu, 0x80 | bits(code, 6, 0), ROR, code >> 7));
  return data_processing(cpu, op, (Shifted){bits(code, 7, 0) * REPEATS[code >> 8], cpu->c});
}

static bool with_plain_number(Cpu *cpu, u32 op) {
  u32 x = base_address(cpu, rn(op)), wide = rn(op) << 12 | immediate12(op);
  u32 lowest = immediate5(op), last = bits(op, 4, 0);  // of a bit field: its width less one, or in BFI its top bit
  switch (bits(op, 24, 20)) {
    case 0: return result(cpu, op, x + immediate12(op));
    case 10: return result(cpu, op, x - immediate12(op));
    case 4: return result(cpu, op, wide);                                       // MOVW
    case 12: return result(cpu, op, wide << 16 | bits(cpu->r[rd(op)], 15, 0));  // MOVT
    case 20: return result(cpu, op, sign_extend(x >> lowest, last + 1));        // SBFX
    case 28: return result(cpu, op, bits(x >> lowest, last, 0));                // UBFX
    case 22: {                                                                  // BFI and BFC
      u32 mask = bits(~0u, last, 0) >> lowest << lowest;
      return result(cpu, op, (cpu->r[rd(op)] & ~mask) | (rn(op) == PC ? 0 : x << lowest & mask));
    }
    default: return false;
  }
}

static bool shift_or_extend(Cpu *cpu, u32 op) {
  if (rt(op) != 15) return false;
  if (bits(op, 7, 4) == 0) {
    Shifted shifted = shift(cpu, cpu->r[rn(op)], bits(op, 22, 21), cpu->r[rm(op)] & 255);
    return result(cpu, op, logical(cpu, shifted.value, shifted.carry, bit(op, 20)));
  }
  if (!bit(op, 7) || bit(op, 21)) return false;
  u32 value = shift(cpu, cpu->r[rm(op)], ROR, 8 * bits(op, 5, 4)).value, width = bit(op, 22) ? 8 : 16;
  value = bit(op, 20) ? bits(value, width - 1, 0) : sign_extend(value, width);
  return result(cpu, op, value + (rn(op) == PC ? 0 : cpu->r[rn(op)]));
}

static bool reverse_bytes(Cpu *cpu, u32 op) {
  return bits(op, 7, 4) == 8 && result(cpu, op, __builtin_bswap32(cpu->r[rm(op)]));
}

static bool count_leading_zeros(Cpu *cpu, u32 op) {
  return bits(op, 7, 4) == 8 && result(cpu, op, cpu->r[rm(op)] ? __builtin_clz(cpu->r[rm(op)]) : 32);
}

static bool multiply(Cpu *cpu, u32 op) {
  u32 product = cpu->r[rn(op)] * cpu->r[rm(op)];
  if (bits(op, 7, 5)) return false;
  if (rt(op) == PC) return result(cpu, op, product);
  cpu->cycles += ACCUMULATE_CYCLES;
  return result(cpu, op, cpu->r[rt(op)] + (bit(op, 4) ? -product : product));
}

static bool multiply_halfwords(Cpu *cpu, u32 op) {
  return rt(op) == PC && !bits(op, 7, 4) && result(cpu, op, (int16_t)cpu->r[rn(op)] * (int16_t)cpu->r[rm(op)]);
}

static bool multiply_long(Cpu *cpu, u32 op) {
  if (bits(op, 7, 4)) return false;
  u32 x = cpu->r[rn(op)], y = cpu->r[rm(op)];
  uint64_t product = bit(op, 21) ? (uint64_t)x * y : (uint64_t)((int64_t)(i32)x * (i32)y);
  if (bit(op, 22)) product += (uint64_t)cpu->r[rd(op)] << 32 | cpu->r[rt(op)];
  cpu->r[rt(op)] = product;
  cpu->cycles += ACCUMULATE_CYCLES;
  return result(cpu, op, product >> 32);
}

static bool divide(Cpu *cpu, u32 op) {
  u32 x = cpu->r[rn(op)], y = cpu->r[rm(op)];
  cpu->cycles += DIVIDE_CYCLES;
  return result(cpu, op, !y ? 0 : bit(op, 21) ? x / y : (u32)((int64_t)(i32)x / (i32)y));
}

// Loads and stores

static bool transfer_multiple(Cpu *cpu, u32 op) {
  u32 list = bits(op, 15, 0), base = cpu->r[rn(op)], size = 4 * count_of(list);
  bool is_downwards = bit(op, 24);
  u32 address = is_downwards ? base - size : base;
  if (!(bit(op, 20) ? load_list(cpu, address, list) : store_list(cpu, address, list))) return false;
  if (bit(op, 21)) cpu->r[rn(op)] = is_downwards ? address : base + size;
  return true;
}

static bool transfer_pair(Cpu *cpu, u32 op) {
  u32 base = base_address(cpu, rn(op)), moved = base + (bit(op, 23) ? 4 : -4) * bits(op, 7, 0);
  u32 address = bit(op, 24) ? moved : base;
  if (bit(op, 20)) {
    if (!can_load_words(address, 2)) return false;
    load(cpu, &cpu->r[rt(op)], address, 4, false);
    load(cpu, &cpu->r[rd(op)], address + 4, 4, false);
  } else {
    if (!can_store_words(address, 2)) return false;
    store(cpu, cpu->r[rt(op)], address, 4);
    store(cpu, cpu->r[rd(op)], address + 4, 4);
    cpu->cycles += 1;
  }
  if (bit(op, 21)) cpu->r[rn(op)] = moved;
  return true;
}

static inline bool transfer(Cpu *cpu, u32 op, u32 address) {
  u32 size = 1 << bits(op, 22, 21), target;
  if (!bit(op, 20)) return store(cpu, cpu->r[rt(op)], address, size);
  if (rt(op) != PC) return load(cpu, &cpu->r[rt(op)], address, size, bit(op, 24));
  return size == 4 && load(cpu, &target, address, 4, false) && branch_indirectly(cpu, target);
}

static bool transfer_at_offset(Cpu *cpu, u32 op) {
  return transfer(cpu, op, base_address(cpu, rn(op)) + (bit(op, 23) ? 1 : -1) * bits(op, 11, 0));
}

// By a register, or by a short offset that may also move the base.
static bool transfer_indexed(Cpu *cpu, u32 op) {
  u32 base = cpu->r[rn(op)], moved = base + (bit(op, 9) ? 1 : -1) * bits(op, 7, 0);
  if (!bit(op, 11)) return transfer(cpu, op, base + (cpu->r[rm(op)] << bits(op, 5, 4)));
  if (!transfer(cpu, op, bit(op, 10) ? moved : base)) return false;
  if (bit(op, 8)) cpu->r[rn(op)] = moved;
  return true;
}

// Branches

static bool branch_by_table(Cpu *cpu, u32 op) {
  u32 size = bit(op, 4) ? 2 : 1, halfwords;
  if (bits(op, 15, 5) != 0x780) return false;  // the exclusive loads begin with the same halfword
  if (!load(cpu, &halfwords, cpu->r[rn(op)] + size * cpu->r[rm(op)], size, false)) return false;
  cpu->cycles += INDIRECT_CYCLES;
  return branch(cpu, cpu->r[PC] + 2 * halfwords);
}

static bool branch_far(Cpu *cpu, u32 op) {
  bool sign = bit(op, 26), j1 = bit(op, 13), j2 = bit(op, 11), links = bit(op, 14);
  if (bit(op, 12)) {
    u32 offset = sign << 24 | (j1 == sign) << 23 | (j2 == sign) << 22 | bits(op, 25, 16) << 12 | bits(op, 10, 0) << 1;
    if (links) cpu->r[LR] = cpu->next | 1;
    return branch(cpu, cpu->r[PC] + sign_extend(offset, 25));
  }
  u32 condition = bits(op, 25, 22), offset = sign << 20 | j2 << 19 | j1 << 18 | bits(op, 21, 16) << 12;
  if (links || condition >= 14) return op >> 8 == 0xf3bf8f && bit(op, 6);  // only a barrier, which has nothing to do
  return !holds(cpu, condition) || branch(cpu, cpu->r[PC] + sign_extend(offset | bits(op, 10, 0) << 1, 21));
}

static bool constant_or_branch(Cpu *cpu, u32 op) { return bit(op, 15) ? branch_far(cpu, op) : with_constant(cpu, op); }
static bool plain_or_branch(Cpu *cpu, u32 op) { return bit(op, 15) ? branch_far(cpu, op) : with_plain_number(cpu, op); }

const Encoding THUMB32[] = {
    {"1110100 01 0 w l nnnn", transfer_multiple},
    {"1110100 10 0 w l nnnn", transfer_multiple},
    {"1110100 01 1 0 1 nnnn", branch_by_table},
    {"1110100 0u 1 0 l nnnn", NULL},  // exclusive loads and stores
    {"1110100 10 1 1 1 1111", NULL},  // SG
    {"1110100 pu 1 w l nnnn", transfer_pair},
    {"1110101 oooo s nnnn", with_shifted_register},
    {"11110 i 0 oooo s nnnn", constant_or_branch},
    {"11110 i 1 ooooo nnnn", plain_or_branch},
    {"1111100 s u 11 l nnnn", NULL},
    {"1111100 s u zz l 1111", transfer_at_offset},
    {"1111100 s 1 zz l nnnn", transfer_at_offset},
    {"1111100 s 0 zz l nnnn", transfer_indexed},
    {"11111010 0 ooo nnnn", shift_or_extend},
    {"11111010 1 001 mmmm", reverse_bytes},
    {"11111010 1 011 mmmm", count_leading_zeros},
    {"11111011 0 000 nnnn", multiply},
    {"11111011 0 001 nnnn", multiply_halfwords},
    {"11111011 1 au0 nnnn", multiply_long},
    {"11111011 1 0u1 nnnn", divide},
    {NULL, NULL},
};
