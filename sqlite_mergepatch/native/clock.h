/* A clock that is quick enough to read for every row. It may tick only every few milliseconds. */

#pragma once

#include <stdint.h>

#ifdef _WIN32

/* This is from windows.h, which would also define thousands of names, such as TEXT. */
__declspec(dllimport) unsigned long long GetTickCount64(void);

static inline uint64_t milliseconds_now(void) {
    return GetTickCount64();
}

#else

#include <time.h>

/* Linux has a coarse clock, which takes a fraction of the exact one's time. */
#ifdef CLOCK_MONOTONIC_COARSE
#define QUICKEST_CLOCK CLOCK_MONOTONIC_COARSE
#else
#define QUICKEST_CLOCK CLOCK_MONOTONIC
#endif

static inline uint64_t milliseconds_now(void) {
    struct timespec now = {0};
    clock_gettime(QUICKEST_CLOCK, &now);
    return (uint64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

#endif
