#include "cache.h"

#include <stdlib.h>

/* An entry is one allocation, in which the skeletons follow the steps. */
struct Entry {
    Entry *next;
    Word hash;
    Slice skeletons;
    Step steps[];
};

const Step *recall(const Cache *cache, Slice skeletons) {
    Word hash = hash_bytes(0, skeletons);
    for (const Entry *entry = cache->buckets[hash % BUCKETS]; entry; entry = entry->next) {
        if (entry->hash == hash && same_bytes(entry->skeletons, skeletons)) return entry->steps;
    }
    return NULL;
}

void remember(Cache *cache, Slice skeletons, Slice steps) {
    size_t size = sizeof(Entry) + steps.size + skeletons.size;
    if (size > CACHE_BYTES) return;
    if (cache->used_bytes + size > CACHE_BYTES) empty_cache(cache);
    Entry *entry = malloc(size);
    if (!entry) return;
    cache->used_bytes += size;

    Byte *after_steps = (Byte *)entry->steps + steps.size;
    memcpy(entry->steps, steps.start, steps.size);
    memcpy(after_steps, skeletons.start, skeletons.size);
    entry->skeletons = (Slice){after_steps, skeletons.size};
    entry->hash = hash_bytes(0, skeletons);
    entry->next = cache->buckets[entry->hash % BUCKETS];
    cache->buckets[entry->hash % BUCKETS] = entry;
}

void empty_cache(Cache *cache) {
    for (size_t i = 0; i < BUCKETS; i++) {
        while (cache->buckets[i]) {
            Entry *entry = cache->buckets[i];
            cache->buckets[i] = entry->next;
            free(entry);
        }
    }
    cache->used_bytes = 0;
}
