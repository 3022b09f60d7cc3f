// The loop that fetches and runs instructions, as a Node add-on with two functions. core.mjs calls them.

#include "cpu.h"

// The words that the two sides exchange, as in core.mjs.
enum { XPSR, FPSCR, CYCLES, INSTRUCTIONS, MISS_CYCLES, NEXT_LINE_CYCLES };

enum { FIRST_WIDE_HALFWORD = 0xe800, STREAMING_CYCLES = 64, XPSR_FLAGS_AND_IT = (int)0xf600fc00 };

static Cpu the_cpu;
static u32 *exchange;
static Instruction *decoded[1 << 16];  // by the first halfword

// The twin of FlashCache.touch in flash_cache.mjs, which explains the model.
void miss_cache(Cpu *cpu, i32 line) {
  static u32 random = 1, last_cycle;
  static i32 last_line;
  i32 *set = cpu->cache + 2 * (line & (CACHE_SETS - 1));
  random = random * 1664525 + 1013904223;
  set[set[0] < 0 ? 0 : set[1] < 0 ? 1 : random >> 31] = line;
  bool is_streaming = line == last_line + 1 && cpu->cycles - last_cycle < STREAMING_CYCLES;
  cpu->cycles += is_streaming ? cpu->next_line_cycles : cpu->miss_cycles;
  last_line = line, last_cycle = cpu->cycles;
}

static bool hand_back(Cpu *cpu, u32 op) { return false; }

static bool matches(const char *pattern, u32 halfword) {
  for (int place = 15; *pattern; pattern++) {
    if ((*pattern == '0' || *pattern == '1') && bit(halfword, place) != *pattern - '0') return false;
    place -= *pattern != ' ';
  }
  return true;
}

static Instruction *decode(u32 halfword) {
  const Encoding *tables[] = {THUMB16, THUMB32, FLOATING_POINT};
  for (int table = 0; table < 3; table++)
    for (const Encoding *row = tables[table]; row->pattern; row++)
      if (matches(row->pattern, halfword)) return row->run ? row->run : hand_back;
  return hand_back;
}

static inline bool step(Cpu *cpu, u32 address) {
  const uint8_t *at = readable(cpu, address, 4);
  if (!at) return false;
  u32 first = halfword_at(at), op = first, it = cpu->it;
  cpu->r[PC] = address + 4;
  cpu->next = address + 2;
  if (first >= FIRST_WIDE_HALFWORD) {
    op = first << 16 | halfword_at(at + 2);
    cpu->next = address + 4;
    if (address % CACHE_LINE_BYTES == CACHE_LINE_BYTES - 2) readable(cpu, address + 2, 2);
  }
  if ((!it || holds(cpu, it >> 4)) && !decoded[first](cpu, op)) return false;
  if (it) cpu->it = bits(it, 2, 0) ? (it & 0xe0) | bits(it << 1, 4, 0) : 0;
  cpu->cycles++;
  return true;
}

// Runs for exchange[CYCLES], or up to an instruction that it leaves to rp2350js, and puts there the cycles it took.
static void run(Cpu *cpu) {
  u32 xpsr = exchange[XPSR], began = cpu->cycles, budget = exchange[CYCLES], address = cpu->r[PC] & ~1u, count = 0;
  set_flags(cpu, xpsr);
  cpu->it = bits(xpsr, 26, 25) << 6 | bits(xpsr, 15, 10);  // where rp2350js keeps it
  cpu->fpscr = exchange[FPSCR];
  for (; cpu->cycles - began < budget && step(cpu, address); count++) address = cpu->next;
  cpu->r[PC] = address;
  u32 nzcv = cpu->n << 3 | cpu->z << 2 | cpu->c << 1 | cpu->v;
  exchange[XPSR] = (xpsr & ~XPSR_FLAGS_AND_IT) | nzcv << 28 | bits(cpu->it, 7, 6) << 25 | bits(cpu->it, 5, 0) << 10;
  exchange[FPSCR] = cpu->fpscr;
  exchange[CYCLES] = cpu->cycles - began;
  exchange[INSTRUCTIONS] = count;
}

// Node-API never changes, so the four calls that are needed are declared here. Many installations lack its headers.
typedef void *Handle;
typedef Handle Callback(Handle env, Handle call);
int napi_get_cb_info(Handle env, Handle call, size_t *count, Handle *arguments, Handle *self, void **data);
int napi_get_typedarray_info(Handle env, Handle array, int *type, size_t *length, void **data, Handle *, size_t *);
int napi_create_function(Handle env, const char *name, size_t length, Callback *callback, void *data, Handle *result);
int napi_set_named_property(Handle env, Handle object, const char *name, Handle value);

// attach(registers, floatRegisters, sram, flash, cache, exchange), all typed arrays that the caller keeps alive.
static Handle attach_from_node(Handle env, Handle call) {
  Handle arguments[6];
  void *data[6];
  size_t count = 6;
  napi_get_cb_info(env, call, &count, arguments, NULL, NULL);
  for (int at = 0; at < 6; at++) napi_get_typedarray_info(env, arguments[at], NULL, NULL, &data[at], NULL, NULL);
  exchange = data[5];
  the_cpu = (Cpu){.r = data[0], .s = data[1], .sram = data[2], .flash = data[3], .cache = data[4]};
  the_cpu.miss_cycles = exchange[MISS_CYCLES];
  the_cpu.next_line_cycles = exchange[NEXT_LINE_CYCLES];
  return NULL;
}

static Handle run_from_node(Handle env, Handle call) {
  run(&the_cpu);
  return NULL;
}

static void export(Handle env, Handle exports, const char *name, Callback *callback) {
  Handle function;
  napi_create_function(env, name, strlen(name), callback, NULL, &function);
  napi_set_named_property(env, exports, name, function);
}

Handle napi_register_module_v1(Handle env, Handle exports) {
  for (u32 halfword = 0; halfword < 1 << 16; halfword++) decoded[halfword] = decode(halfword);
  export(env, exports, "attach", attach_from_node);
  export(env, exports, "run", run_from_node);
  return exports;
}
