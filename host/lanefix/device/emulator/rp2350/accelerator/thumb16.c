// Instructions of one halfword. Most set the flags, except within an IT block.

#include "cpu.h"

// The low register whose number begins at this bit.
#define REGISTER_AT(place) (cpu->r[bits(op, (place) + 2, place)])

static bool assign(u32 *target, u32 value) {
  *target = value;
  return true;
}

static bool assign_shifted(Cpu *cpu, u32 *target, Shifted shifted) {
  return assign(target, logical(cpu, shifted.value, shifted.carry, !cpu->it));
}

static bool assign_logical(Cpu *cpu, u32 *target, u32 value) {
  return assign(target, logical(cpu, value, cpu->c, !cpu->it));
}

static bool compare(Cpu *cpu, u32 x, u32 y) {
  subtract(cpu, x, y, true);
  return true;
}

// Arithmetic

static bool shift_immediate(Cpu *cpu, u32 op) {
  return assign_shifted(cpu, &REGISTER_AT(0), shift_by_field(cpu, REGISTER_AT(3), bits(op, 12, 11), bits(op, 10, 6)));
}

static bool add_or_subtract(Cpu *cpu, u32 op) {
  u32 x = REGISTER_AT(3), y = bit(op, 10) ? bits(op, 8, 6) : REGISTER_AT(6);
  return assign(&REGISTER_AT(0), bit(op, 9) ? subtract(cpu, x, y, !cpu->it) : add(cpu, x, y, false, !cpu->it));
}

static bool move_immediate(Cpu *cpu, u32 op) { return assign_logical(cpu, &REGISTER_AT(8), bits(op, 7, 0)); }
static bool compare_immediate(Cpu *cpu, u32 op) { return compare(cpu, REGISTER_AT(8), bits(op, 7, 0)); }
static bool compare_low(Cpu *cpu, u32 op) { return compare(cpu, REGISTER_AT(0), REGISTER_AT(3)); }

static bool add_immediate(Cpu *cpu, u32 op) {
  return assign(&REGISTER_AT(8), add(cpu, REGISTER_AT(8), bits(op, 7, 0), false, !cpu->it));
}

static bool subtract_immediate(Cpu *cpu, u32 op) {
  return assign(&REGISTER_AT(8), subtract(cpu, REGISTER_AT(8), bits(op, 7, 0), !cpu->it));
}

static bool data_processing(Cpu *cpu, u32 op) {
  u32 *target = &REGISTER_AT(0), x = *target, y = REGISTER_AT(3);
  switch (bits(op, 9, 6)) {
    case 0: return assign_logical(cpu, target, x & y);
    case 1: return assign_logical(cpu, target, x ^ y);
    case 2: return assign_shifted(cpu, target, shift(cpu, x, LSL, y & 255));
    case 3: return assign_shifted(cpu, target, shift(cpu, x, LSR, y & 255));
    case 4: return assign_shifted(cpu, target, shift(cpu, x, ASR, y & 255));
    case 5: return assign(target, add(cpu, x, y, cpu->c, !cpu->it));   // ADC
    case 6: return assign(target, add(cpu, x, ~y, cpu->c, !cpu->it));  // SBC
    case 7: return assign_shifted(cpu, target, shift(cpu, x, ROR, y & 255));
    case 8: logical(cpu, x & y, cpu->c, true); return true;  // TST
    case 9: return assign(target, subtract(cpu, 0, y, !cpu->it));
    case 11: add(cpu, x, y, false, true); return true;  // CMN
    case 12: return assign_logical(cpu, target, x | y);
    case 13: return assign_logical(cpu, target, x * y);
    case 14: return assign_logical(cpu, target, x & ~y);
    default: return assign_logical(cpu, target, ~y);
  }
}

// These three reach all sixteen registers.

static u32 any_target(u32 op) { return bit(op, 7) << 3 | bits(op, 2, 0); }

static bool write_any(Cpu *cpu, u32 d, u32 value) { return d == PC ? branch(cpu, value) : assign(&cpu->r[d], value); }

static bool add_any(Cpu *cpu, u32 op) {
  return write_any(cpu, any_target(op), cpu->r[any_target(op)] + cpu->r[bits(op, 6, 3)]);
}

static bool move_any(Cpu *cpu, u32 op) { return write_any(cpu, any_target(op), cpu->r[bits(op, 6, 3)]); }
static bool compare_any(Cpu *cpu, u32 op) { return compare(cpu, cpu->r[any_target(op)], cpu->r[bits(op, 6, 3)]); }

static bool form_address(Cpu *cpu, u32 op) {
  return assign(&REGISTER_AT(8), base_address(cpu, bit(op, 11) ? SP : PC) + 4 * bits(op, 7, 0));
}

static bool adjust_stack(Cpu *cpu, u32 op) {
  return assign(&cpu->r[SP], cpu->r[SP] + (bit(op, 7) ? -4 : 4) * bits(op, 6, 0));
}

static bool extend(Cpu *cpu, u32 op) {
  int width = bit(op, 6) ? 8 : 16;
  return assign(&REGISTER_AT(0), bit(op, 7) ? bits(REGISTER_AT(3), width - 1, 0) : sign_extend(REGISTER_AT(3), width));
}

static bool reverse_bytes(Cpu *cpu, u32 op) { return assign(&REGISTER_AT(0), __builtin_bswap32(REGISTER_AT(3))); }

// Loads and stores

static bool load_literal(Cpu *cpu, u32 op) {
  return load(cpu, &REGISTER_AT(8), base_address(cpu, PC) + 4 * bits(op, 7, 0), 4, false);
}

static bool transfer_indexed(Cpu *cpu, u32 op) {
  u32 address = REGISTER_AT(3) + REGISTER_AT(6), *target = &REGISTER_AT(0);
  switch (bits(op, 11, 9)) {
    case 0: return store(cpu, *target, address, 4);
    case 1: return store(cpu, *target, address, 2);
    case 2: return store(cpu, *target, address, 1);
    case 3: return load(cpu, target, address, 1, true);
    case 4: return load(cpu, target, address, 4, false);
    case 5: return load(cpu, target, address, 2, false);
    case 6: return load(cpu, target, address, 1, false);
    default: return load(cpu, target, address, 2, true);
  }
}

static inline bool load_at_offset(Cpu *cpu, u32 op, u32 size) {
  return load(cpu, &REGISTER_AT(0), REGISTER_AT(3) + size * bits(op, 10, 6), size, false);
}

static inline bool store_at_offset(Cpu *cpu, u32 op, u32 size) {
  return store(cpu, REGISTER_AT(0), REGISTER_AT(3) + size * bits(op, 10, 6), size);
}

static bool load_word(Cpu *cpu, u32 op) { return load_at_offset(cpu, op, 4); }
static bool load_halfword(Cpu *cpu, u32 op) { return load_at_offset(cpu, op, 2); }
static bool load_byte(Cpu *cpu, u32 op) { return load_at_offset(cpu, op, 1); }
static bool store_word(Cpu *cpu, u32 op) { return store_at_offset(cpu, op, 4); }
static bool store_halfword(Cpu *cpu, u32 op) { return store_at_offset(cpu, op, 2); }
static bool store_byte(Cpu *cpu, u32 op) { return store_at_offset(cpu, op, 1); }

static u32 local_address(Cpu *cpu, u32 op) { return cpu->r[SP] + 4 * bits(op, 7, 0); }
static bool load_local(Cpu *cpu, u32 op) { return load(cpu, &REGISTER_AT(8), local_address(cpu, op), 4, false); }
static bool store_local(Cpu *cpu, u32 op) { return store(cpu, REGISTER_AT(8), local_address(cpu, op), 4); }

static bool push(Cpu *cpu, u32 op) {
  u32 list = bit(op, 8) << LR | bits(op, 7, 0), address = cpu->r[SP] - 4 * count_of(list);
  return store_list(cpu, address, list) && assign(&cpu->r[SP], address);
}

static bool pop(Cpu *cpu, u32 op) {
  u32 list = bit(op, 8) << PC | bits(op, 7, 0);
  return load_list(cpu, cpu->r[SP], list) && assign(&cpu->r[SP], cpu->r[SP] + 4 * count_of(list));
}

static bool store_multiple(Cpu *cpu, u32 op) {
  u32 list = bits(op, 7, 0), address = REGISTER_AT(8);
  return store_list(cpu, address, list) && assign(&REGISTER_AT(8), address + 4 * count_of(list));
}

static bool load_multiple(Cpu *cpu, u32 op) {
  u32 list = bits(op, 7, 0), address = REGISTER_AT(8);
  if (!load_list(cpu, address, list)) return false;
  return bit(list, bits(op, 10, 8)) || assign(&REGISTER_AT(8), address + 4 * count_of(list));
}

// Branches

static bool branch_to_register(Cpu *cpu, u32 op) {
  u32 return_address = cpu->next | 1;
  if (!branch_indirectly(cpu, cpu->r[bits(op, 6, 3)])) return false;
  return !bit(op, 7) || assign(&cpu->r[LR], return_address);
}

static bool branch_on_zero(Cpu *cpu, u32 op) {
  bool is_taken = (REGISTER_AT(0) != 0) == bit(op, 11);
  return !is_taken || branch(cpu, cpu->r[PC] + (bit(op, 9) << 6 | bits(op, 7, 3) << 1));
}

static bool branch_on_condition(Cpu *cpu, u32 op) {
  return !holds(cpu, bits(op, 11, 8)) || branch(cpu, cpu->r[PC] + sign_extend(op << 1, 9));
}

static bool branch_always(Cpu *cpu, u32 op) { return branch(cpu, cpu->r[PC] + sign_extend(op << 1, 12)); }
static bool if_then(Cpu *cpu, u32 op) { return assign(&cpu->it, bits(op, 7, 0)); }
static bool no_operation(Cpu *cpu, u32 op) { return true; }

const Encoding THUMB16[] = {
    {"00011 i s mmm nnn ddd", add_or_subtract},
    {"000 kk iiiii mmm ddd", shift_immediate},
    {"00100 ddd iiiiiiii", move_immediate},
    {"00101 nnn iiiiiiii", compare_immediate},
    {"00110 ddd iiiiiiii", add_immediate},
    {"00111 ddd iiiiiiii", subtract_immediate},
    {"010000 1010 mmm nnn", compare_low},
    {"010000 oooo mmm ddd", data_processing},
    {"01000100 d mmmm ddd", add_any},
    {"01000101 n mmmm nnn", compare_any},
    {"01000110 d mmmm ddd", move_any},
    {"01000111 l mmmm 000", branch_to_register},
    {"01001 ttt iiiiiiii", load_literal},
    {"0101 ooo mmm nnn ttt", transfer_indexed},
    {"01100 iiiii nnn ttt", store_word},
    {"01101 iiiii nnn ttt", load_word},
    {"01110 iiiii nnn ttt", store_byte},
    {"01111 iiiii nnn ttt", load_byte},
    {"10000 iiiii nnn ttt", store_halfword},
    {"10001 iiiii nnn ttt", load_halfword},
    {"10010 ttt iiiiiiii", store_local},
    {"10011 ttt iiiiiiii", load_local},
    {"1010 s ddd iiiiiiii", form_address},
    {"1011 0000 s iiiiiii", adjust_stack},
    {"1011 z0i1 iiiii nnn", branch_on_zero},
    {"1011 0010 u b mmm ddd", extend},
    {"1011 010 l rrrrrrrr", push},
    {"1011 110 p rrrrrrrr", pop},
    {"1011 1010 00 mmm ddd", reverse_bytes},
    {"1011 1111 0000 0000", no_operation},
    {"1011 1111 hhhh 0000", NULL},  // WFI, WFE and SEV
    {"1011 1111 cccc mmmm", if_then},
    {"11000 nnn rrrrrrrr", store_multiple},
    {"11001 nnn rrrrrrrr", load_multiple},
    {"1101 111 s iiiiiiii", NULL},  // UDF and SVC
    {"1101 cccc iiiiiiii", branch_on_condition},
    {"11100 iiiiiiiiiii", branch_always},
    {NULL, NULL},
};
