#include "keys.h"

bool resize_keys(Keys *keys, size_t size) {
    if (size > SIZE_MAX / sizeof(Slot)) return false;
    Slot *slots = allocate(keys->arena, size * sizeof(Slot));
    if (!slots) return false;
    memset(slots, 0, size * sizeof(Slot));
    Keys old = *keys;
    keys->slots = slots;
    keys->size = size;
    for (size_t i = 0; i < old.size; i++) {
        if (old.slots[i].hash == 0) continue;
        Slot *slot = find_slot(keys, old.slots[i].hash);
        if (!slot) return false;
        *slot = old.slots[i];
    }
    return true;
}
