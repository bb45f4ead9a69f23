/*
  Numbers and names as bytes that are the same on every machine. One function describes a format for all three modes: each call here takes
  the value to be written, and returns the value that was read, or the same one again.
*/
#pragma once

#include "sys/sys.h"

typedef enum {
  HEX_MEASURE, /* only counts the bytes */
  HEX_PACK,
  HEX_UNPACK
} HexPacketMode;

enum {
  HEX_WORD = 8 /* the bytes of every number: a signed integer or an IEEE double, the most significant byte first */
};

typedef struct {
  HexPacketMode  mode;
  unsigned char *bytes;
  size_t         size, position;
  const char    *fault; /* names the first item that was missing or out of range; all later ones come out as their least value */
} HexPacket;

static inline void HexPutWord(uint64_t word, unsigned char bytes[HEX_WORD])
{
  for (int i = 0; i < HEX_WORD; i++) bytes[i] = (unsigned char)(word >> (56 - 8 * i));
}

static inline uint64_t HexGetWord(const unsigned char bytes[HEX_WORD])
{
  uint64_t word = 0;

  for (int i = 0; i < HEX_WORD; i++) word |= (uint64_t)bytes[i] << (56 - 8 * i);
  return word;
}

/* Converts doubles from the machine's order of bytes to that of a file, or back. */
void HexConvertReals(size_t count, double reals[]);

int64_t HexPacketInteger(HexPacket *packet, const char item[], int64_t value, int64_t least, int64_t most);

/* Any PetscInt. */
PetscInt HexPacketId(HexPacket *packet, const char item[], PetscInt value);

/* The length of a list, which must fit into the rest of the packet. So a damaged one cannot ask for much memory. */
size_t HexPacketCount(HexPacket *packet, const char item[], size_t value, size_t wordsPerEntry);

/* A finite number, and no less than `least`. */
double HexPacketReal(HexPacket *packet, const char item[], double value, double least);

/* Its length, and then its bytes. `name` has room for so many bytes, with the zero that ends it. */
void HexPacketName(HexPacket *packet, const char item[], char name[], size_t room);
