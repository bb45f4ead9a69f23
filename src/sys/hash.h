/* The one hash of the library. It is the same on every machine, and PETSc's own has only as many bits as PetscInt. */
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* Mixes a word into a hash, which may start from any value. */
static inline uint64_t SumFacHash(uint64_t hash, uint64_t word)
{
  hash = (hash ^ word) * 0x9E3779B97F4A7C15U;
  hash = (hash ^ hash >> 32) * 0xD6E8FEB86659FD93U;
  return hash ^ hash >> 29;
}

/* Hashes the bits of n numbers. */
static inline uint64_t SumFacHashReals(uint64_t hash, size_t n, const double numbers[])
{
  for (size_t i = 0; i < n; i++) {
    uint64_t bits;

    memcpy(&bits, &numbers[i], sizeof(bits));
    hash = SumFacHash(hash, bits);
  }
  return hash;
}
