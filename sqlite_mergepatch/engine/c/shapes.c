#include "shapes.h"

/* The general route turns JSONB into text. From this size on, that might exceed SQLite's limit on
 * the size of a value, and the error must be the same on either route. */
enum { HUGE_JSONB = 100000000 };

static bool has_huge_jsonb(const Argument *arguments, size_t count, Format format) {
    bool has_jsonb = format == JSONB;
    uint64_t size = 0;
    for (size_t i = 0; i < count; i++) {
        has_jsonb = has_jsonb || arguments[i].format == JSONB;
        size += arguments[i].bytes.size;
    }
    return has_jsonb && size >= HUGE_JSONB;
}

/* Python may run other merges meanwhile, which change the cache. So we hold nothing from it. */
static const Step *learn(Cache *cache, Arena *arena, const Shape *shape, Caller caller) {
    Buffer merged = new_buffer(arena, shape->skeletons.size);
    if (!caller.merge_skeletons(caller.context, shape->skeletons, &merged)) return NULL;
    if (arena->is_exhausted) return NULL;
    Buffer steps = new_buffer(arena, shape->hole_count * sizeof(Step));
    if (!make_template(contents(&merged), shape, &steps)) return NULL;
    remember(cache, shape->skeletons, contents(&steps));
    return (const Step *)steps.start;
}

bool merge_by_shape(Cache *cache, Arena *arena, const Argument *arguments, size_t count,
                    Format format, Caller caller) {
    if (count < 2 || has_huge_jsonb(arguments, count, format)) return false;
    Shape shape;
    if (!read_shape(arena, arguments, count, format, &shape)) return false;

    const Step *steps = recall(cache, shape.skeletons);
    if (!steps) steps = learn(cache, arena, &shape, caller);
    if (!steps) return false;

    Byte *result = caller.allocate_result(caller.context, filled_size(steps, shape.holes, format));
    if (!result) {
        arena->is_exhausted = true;
        return false;
    }
    fill(steps, shape.holes, format, result);
    return true;
}
