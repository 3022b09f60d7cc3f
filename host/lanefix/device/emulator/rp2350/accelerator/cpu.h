// The state of the processor, and the steps that instructions share.
//
// The accelerator works on rp2350js's own registers and memory. It runs the instructions that compilers commonly emit,
// on SRAM and flash. At anything else it stops, and rp2350js runs that one instruction. Names and encodings are those
// of the Armv8-M Architecture Reference Manual.

#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

typedef uint32_t u32;
typedef int32_t i32;

enum { SP = 13, LR = 14, PC = 15 };
enum { SRAM_START = 0x20000000, SRAM_BYTES = 520 << 10, FLASH_START = 0x10000000, FLASH_BYTES = 16 << 20 };

// Cycles beyond the one that every instruction takes.
enum { LOAD_CYCLES = 1, BRANCH_CYCLES = 1, INDIRECT_CYCLES = 1, DIVIDE_CYCLES = 5, ACCUMULATE_CYCLES = 1 };

typedef struct {
  u32 *r;  // r[PC] reads as the instruction's address plus 4
  u32 *s;  // the bits of the floating-point registers
  uint8_t *sram, *flash;
  i32 *cache;  // the two lines that each set of the flash cache holds, or -1
  bool n, z, c, v;
  u32 it;  // the state of an IT block, or 0 outside one
  u32 fpscr;
  u32 next;  // the address of the next instruction
  u32 cycles;  // counted on from run to run, and so only their differences mean anything
  u32 miss_cycles, next_line_cycles;
} Cpu;

// Runs one instruction, whose first halfword is the upper one if it has two. Returns false to leave the instruction
// to rp2350js, and must then have changed no register and no memory.
typedef bool Instruction(Cpu *cpu, u32 op);

// A pattern for the first halfword: 0 and 1 must match, spaces are skipped, and any other character is a field.
// The first row that matches counts. A table ends with an empty row.
typedef struct {
  const char *pattern;
  Instruction *run;
} Encoding;

extern const Encoding THUMB16[], THUMB32[], FLOATING_POINT[];

static inline u32 bits(u32 op, int high, int low) { return op >> low & ((2u << (high - low)) - 1); }
static inline bool bit(u32 op, int place) { return op >> place & 1; }
static inline u32 sign_extend(u32 value, int width) { return (i32)(value << (32 - width)) >> (32 - width); }

// Memory

enum { CACHE_LINE_BYTES = 8, CACHE_SETS = 1024 };

void miss_cache(Cpu *cpu, i32 line);

static inline bool is_sram(u32 address, u32 size) { return address - SRAM_START <= SRAM_BYTES - size; }
static inline bool is_flash(u32 address, u32 size) { return address - FLASH_START <= FLASH_BYTES - size; }

static inline void touch_flash(Cpu *cpu, u32 address) {
  i32 line = (address - FLASH_START) / CACHE_LINE_BYTES;
  const i32 *set = cpu->cache + 2 * (line & (CACHE_SETS - 1));
  if (set[0] != line && set[1] != line) miss_cache(cpu, line);
}

// Where `size` bytes lie, or NULL outside SRAM and flash.
static inline const uint8_t *readable(Cpu *cpu, u32 address, u32 size) {
  if (is_sram(address, size)) return cpu->sram + (address - SRAM_START);
  if (!is_flash(address, size)) return NULL;
  touch_flash(cpu, address);
  return cpu->flash + (address - FLASH_START);
}

static inline u32 word_at(const uint8_t *at) {
  u32 value;
  memcpy(&value, at, 4);
  return value;
}

static inline u32 halfword_at(const uint8_t *at) { return at[0] | at[1] << 8; }

static inline bool load(Cpu *cpu, u32 *into, u32 address, u32 size, bool is_signed) {
  const uint8_t *at = readable(cpu, address, size);
  if (!at) return false;
  u32 value = size == 4 ? word_at(at) : size == 2 ? halfword_at(at) : *at;
  *into = is_signed ? sign_extend(value, 8 * size) : value;
  cpu->cycles += LOAD_CYCLES;
  return true;
}

static inline bool store(Cpu *cpu, u32 value, u32 address, u32 size) {
  if (!is_sram(address, size)) return false;
  uint8_t *at = cpu->sram + (address - SRAM_START);
  if (size == 4) memcpy(at, &value, 4);
  else if (size == 2) memcpy(at, &value, 2);
  else *at = value;
  return true;
}

// Whether several words can be moved at once, which needs them aligned.
static inline bool can_store_words(u32 address, u32 count) { return address % 4 == 0 && is_sram(address, 4 * count); }
static inline bool can_load_words(u32 address, u32 count) {
  return can_store_words(address, count) || (address % 4 == 0 && is_flash(address, 4 * count));
}

// The base of a literal's address is the PC rounded down to a word.
static inline u32 base_address(Cpu *cpu, u32 n) { return n == PC ? cpu->r[PC] & ~3u : cpu->r[n]; }

// Branches

static inline bool branch(Cpu *cpu, u32 target) {
  cpu->next = target & ~1u;
  cpu->cycles += BRANCH_CYCLES;
  return true;
}

// A return from an exception, or a change of security state, is left to rp2350js.
static inline bool branch_indirectly(Cpu *cpu, u32 target) {
  if (target >> 28 == 0xf || !(target & 1)) return false;
  cpu->cycles += INDIRECT_CYCLES;
  return branch(cpu, target);
}

// Takes N, Z, C and V from the top of a status register.
static inline void set_flags(Cpu *cpu, u32 status) {
  cpu->n = bit(status, 31), cpu->z = bit(status, 30), cpu->c = bit(status, 29), cpu->v = bit(status, 28);
}

static inline bool holds(const Cpu *cpu, u32 condition) {
  bool is_negated = condition & 1;
  switch (condition >> 1) {
    case 0: return cpu->z != is_negated;                         // EQ, NE
    case 1: return cpu->c != is_negated;                         // CS, CC
    case 2: return cpu->n != is_negated;                         // MI, PL
    case 3: return cpu->v != is_negated;                         // VS, VC
    case 4: return (cpu->c && !cpu->z) != is_negated;            // HI, LS
    case 5: return (cpu->n == cpu->v) != is_negated;             // GE, LT
    case 6: return (cpu->n == cpu->v && !cpu->z) != is_negated;  // GT, LE
    default: return true;
  }
}

// Lists of registers, with one bit for each

static inline u32 count_of(u32 list) { return __builtin_popcount(list); }

static inline bool load_list(Cpu *cpu, u32 address, u32 list) {
  if (!can_load_words(address, count_of(list))) return false;
  if (bit(list, PC)) {
    if (!branch_indirectly(cpu, word_at(readable(cpu, address + 4 * count_of(list) - 4, 4)))) return false;
    cpu->cycles += LOAD_CYCLES;
  }
  list &= ~(1u << PC);
  for (; list; list &= list - 1, address += 4) load(cpu, &cpu->r[__builtin_ctz(list)], address, 4, false);
  return true;
}

static inline bool store_list(Cpu *cpu, u32 address, u32 list) {
  if (!can_store_words(address, count_of(list))) return false;
  cpu->cycles += count_of(list);
  for (; list; list &= list - 1, address += 4) store(cpu, cpu->r[__builtin_ctz(list)], address, 4);
  return true;
}

// Arithmetic

typedef struct {
  u32 value;
  bool carry;
} Shifted;

enum { LSL, LSR, ASR, ROR };

static inline Shifted shift(const Cpu *cpu, u32 value, u32 kind, u32 amount) {
  if (!amount) return (Shifted){value, cpu->c};
  u32 capped = amount > 33 ? 33 : amount;  // every bit has left by then
  switch (kind) {
    case LSL: return (Shifted){(uint64_t)value << capped, (uint64_t)value << capped >> 32 & 1};
    case LSR: return (Shifted){(uint64_t)value >> capped, (uint64_t)value >> (capped - 1) & 1};
    case ASR: return (Shifted){(int64_t)(i32)value >> capped, (int64_t)(i32)value >> (capped - 1) & 1};
    default: value = value >> (amount & 31) | value << (-amount & 31); return (Shifted){value, value >> 31};
  }
}

// In an instruction's own field, an amount of 0 stands for 32, or with ROR for one place through the carry.
static inline Shifted shift_by_field(const Cpu *cpu, u32 value, u32 kind, u32 amount) {
  if (amount || kind == LSL) return shift(cpu, value, kind, amount);
  return kind == ROR ? (Shifted){value >> 1 | (u32)cpu->c << 31, value & 1} : shift(cpu, value, kind, 32);
}

// These give their result, and set the flags from it if asked.

static inline u32 logical(Cpu *cpu, u32 result, bool carry, bool sets_flags) {
  if (sets_flags) cpu->n = result >> 31, cpu->z = !result, cpu->c = carry;
  return result;
}

static inline u32 add(Cpu *cpu, u32 x, u32 y, bool carry, bool sets_flags) {
  uint64_t sum = (uint64_t)x + y + carry;
  if (sets_flags) cpu->v = ((x ^ (u32)sum) & (y ^ (u32)sum)) >> 31;
  return logical(cpu, sum, sum >> 32, sets_flags);
}

static inline u32 subtract(Cpu *cpu, u32 x, u32 y, bool sets_flags) { return add(cpu, x, ~y, true, sets_flags); }
