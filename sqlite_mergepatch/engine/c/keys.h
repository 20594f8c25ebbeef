/* The keys of the objects that a call enters. One hash table finds the names that meet, and any
 * duplicate key.
 *
 * Of a key that only the target has, it keeps just the hash. To take two such keys for one is safe,
 * because we then decline. We also decline after a few probes, so keys that were chosen to collide
 * cannot cost more than linear time. */

#pragma once

#include "words.h"

/* A key that some patch has, at one place in the document. The root is a name with no parent. */
typedef struct Name {
    const struct Name *parent;
    Slice key;
    size_t hole;
    size_t last_argument; /* The last argument that had it. */
    bool has_object;      /* Some patch has an object here, so the target's object is entered. */
} Name;

typedef struct {
    Word hash; /* It is 0 in a free slot. */
    Name *name;
} Slot;

typedef struct {
    Arena *arena;
    Slot *slots;
    size_t size;
    size_t used;
} Keys;

enum { FIRST_SLOTS = 64, MOST_PROBES = 32 };

/* Makes a table of this size, which is a power of two, and moves the keys into it. */
bool resize_keys(Keys *keys, size_t size);

/* The slot that has this hash, or else a free one. */
static inline Slot *find_slot(const Keys *keys, Word hash) {
    size_t index = (size_t)hash;
    for (size_t probe = 1; probe <= MOST_PROBES; probe++) {
        Slot *slot = &keys->slots[index & (keys->size - 1)];
        if (slot->hash == 0 || slot->hash == hash) return slot;
        index += probe;
    }
    return NULL;
}

/* Notes that an argument has this key, and returns its slot, which has a name if a patch had the
 * key before. It returns NULL for a key that this argument has had before. */
static inline Slot *note_key(Keys *keys, const Name *parent, Slice key, size_t argument) {
    if (keys->used >= keys->size / 2 && !resize_keys(keys, keys->size * 4)) return NULL;
    const Word never_zero = 1ULL << 63;
    Word seed = parent->parent ? mix(parent->hole + 1) : 0;
    Word hash = hash_bytes(seed, key) | never_zero;
    Slot *slot = find_slot(keys, hash);
    if (!slot) return NULL;
    if (slot->hash == 0) {
        slot->hash = hash;
        keys->used++;
        return slot;
    }
    Name *name = slot->name;
    if (!name || name->last_argument == argument) return NULL;
    if (name->parent != parent || !same_bytes(name->key, key)) return NULL;
    name->last_argument = argument;
    return slot;
}
