/* SPDX-License-Identifier: MIT */

/* The bits of floating-point numbers, for the units that work on one lane at a time. */

#ifndef RTA_NUMBERS_H
#define RTA_NUMBERS_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#include "bvh/vec.h"

static inline float
rta_as_float(uint64_t bits)
{
   const uint32_t low = (uint32_t)bits;
   float value;

   memcpy(&value, &low, sizeof(value));
   return value;
}

static inline double
rta_as_double(uint64_t bits)
{
   double value;

   memcpy(&value, &bits, sizeof(value));
   return value;
}

static inline uint64_t
rta_double_bits(double value)
{
   uint64_t bits;

   memcpy(&bits, &value, sizeof(bits));
   return bits;
}

#endif
