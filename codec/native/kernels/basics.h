/* Small tools that need no vectors. */
#ifndef IWT_BASICS_H
#define IWT_BASICS_H

#define INLINE static inline __attribute__((always_inline))
/* For a header's larger functions: the compiler decides about inlining, and none need be used. */
#define SHARED static __attribute__((unused))

#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

/* 2^32 and 2^64 over the golden ratio, made odd. A product with one spreads nearby numbers evenly
 * over its high bits, which is Knuth's multiplicative hash. */
#define KNUTH 0x9E3779B1u
#define WIDE_KNUTH 0x9E3779B97F4A7C15u

#endif
