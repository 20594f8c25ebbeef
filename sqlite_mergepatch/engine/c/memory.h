/* The memory of one call. It is taken piece by piece, and given back all at once.
 *
 * If it runs out, the call declines and the arena says why. The caller then reports an error, since
 * the general route would need more memory still. */

#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <string.h>

typedef unsigned char Byte;

typedef struct {
    const Byte *start;
    size_t size;
} Slice;

static inline bool same_bytes(Slice one, Slice other) {
    return one.size == other.size && memcmp(one.start, other.start, one.size) == 0;
}

/* The first block is on the stack, and is enough for a small row. */
enum { BLOCK_SIZE = 8192, ALIGNMENT = 8 };

typedef struct Block Block;

typedef struct {
    Byte *next;
    size_t left;
    Block *blocks;
    bool is_exhausted;
    _Alignas(ALIGNMENT) Byte first_block[BLOCK_SIZE];
} Arena;

void start_arena(Arena *arena);
void free_arena(Arena *arena);
void *allocate_from_heap(Arena *arena, size_t size);

/* Returns NULL if there is no memory. */
static inline void *allocate(Arena *arena, size_t size) {
    if (size >= arena->left) return allocate_from_heap(arena, size);
    size_t aligned = (size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    void *piece = arena->next;
    arena->next += aligned;
    arena->left -= aligned;
    return piece;
}

/* Bytes that grow at the end. Without memory, `append` does nothing, so check the arena's
 * `is_exhausted` before you read them. */
typedef struct {
    Arena *arena;
    Byte *start;
    size_t size;
    size_t room;
} Buffer;

bool make_room(Buffer *buffer, size_t more);

static inline Buffer new_buffer(Arena *arena, size_t room) {
    Byte *start = allocate(arena, room);
    return (Buffer){.arena = arena, .start = start, .room = start ? room : 0};
}

static inline void append(Buffer *buffer, const void *bytes, size_t size) {
    if (size >= buffer->room - buffer->size && !make_room(buffer, size)) return;
    memcpy(buffer->start + buffer->size, bytes, size);
    buffer->size += size;
}

static inline void append_byte(Buffer *buffer, Byte byte) {
    append(buffer, &byte, 1);
}

static inline Slice contents(const Buffer *buffer) {
    return (Slice){buffer->start, buffer->size};
}
