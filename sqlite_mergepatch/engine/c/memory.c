#include "memory.h"

#include <stdint.h>
#include <stdlib.h>

/* AddressSanitizer sees an overrun only at the end of a block, so there each piece gets its own. */
#if defined(__SANITIZE_ADDRESS__)
#define SHARED_SIZE 0
#elif defined(__has_feature)
#define SHARED_SIZE (__has_feature(address_sanitizer) ? 0 : BLOCK_SIZE)
#else
#define SHARED_SIZE BLOCK_SIZE
#endif

struct Block {
    Block *previous;
    _Alignas(ALIGNMENT) Byte bytes[];
};

void start_arena(Arena *arena) {
    arena->next = arena->first_block;
    arena->left = SHARED_SIZE;
    arena->blocks = NULL;
    arena->is_exhausted = false;
}

void free_arena(Arena *arena) {
    while (arena->blocks) {
        Block *block = arena->blocks;
        arena->blocks = block->previous;
        free(block);
    }
}

static Byte *add_block(Arena *arena, size_t size) {
    Block *block = size < SIZE_MAX / 2 ? malloc(sizeof(Block) + size) : NULL;
    if (!block) {
        arena->is_exhausted = true;
        return NULL;
    }
    block->previous = arena->blocks;
    arena->blocks = block;
    return block->bytes;
}

/* A large piece gets a block of its own. A small one starts a block that later ones share. */
void *allocate_from_heap(Arena *arena, size_t size) {
    bool is_large = size + 1 > SHARED_SIZE / 4;
    if (is_large) return add_block(arena, size);
    Byte *shared = add_block(arena, SHARED_SIZE);
    if (!shared) return NULL;
    arena->next = shared;
    arena->left = SHARED_SIZE;
    return allocate(arena, size);
}

bool make_room(Buffer *buffer, size_t more) {
    if (buffer->arena->is_exhausted) return false;
    size_t room = 2 * buffer->size + more + 1;
    Byte *larger = allocate(buffer->arena, room);
    if (!larger) return false;
    memcpy(larger, buffer->start, buffer->size);
    buffer->start = larger;
    buffer->room = room;
    return true;
}
