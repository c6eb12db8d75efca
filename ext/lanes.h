/* Several doubles that move through one instruction together. Without vector types there is one lane. */
#ifndef SEACOX_LANES_H
#define SEACOX_LANES_H

#if defined(__GNUC__)
#define SEACOX_LANES 4
typedef double seacox_lanes __attribute__((vector_size(8 * SEACOX_LANES), aligned(8)));
#else
#define SEACOX_LANES 1
typedef double seacox_lanes;
#endif

static const seacox_lanes seacox_zeros = {0.0};

#endif
