/* Packs and unpacks numbers and names, and checks the range of all that it unpacks. */
#include "io/packet.h"

void HexConvertReals(size_t count, double reals[])
{
  unsigned char *bytes = (unsigned char *)reals;

  for (size_t i = 0; i < count; i++) {
    const uint64_t word = HexGetWord(bytes + i * HEX_WORD);

    memcpy(bytes + i * HEX_WORD, &word, HEX_WORD);
  }
}

static void NoteFault(HexPacket *packet, const char item[])
{
  if (!packet->fault) packet->fault = item;
}

/* Copies the bytes into the packet or out of it. After a fault they stay as they are. */
static void MoveBytes(HexPacket *packet, const char item[], size_t count, void *bytes)
{
  if (packet->mode != HEX_MEASURE && count > packet->size - packet->position) NoteFault(packet, item);
  if (packet->fault) return;
  if (packet->mode == HEX_PACK) memcpy(packet->bytes + packet->position, bytes, count);
  if (packet->mode == HEX_UNPACK) memcpy(bytes, packet->bytes + packet->position, count);
  packet->position += count;
}

static uint64_t MoveWord(HexPacket *packet, const char item[], uint64_t word)
{
  unsigned char bytes[HEX_WORD];

  HexPutWord(word, bytes);
  MoveBytes(packet, item, HEX_WORD, bytes);
  return HexGetWord(bytes);
}

int64_t HexPacketInteger(HexPacket *packet, const char item[], int64_t value, int64_t least, int64_t most)
{
  const int64_t moved = (int64_t)MoveWord(packet, item, (uint64_t)value);

  if (packet->mode != HEX_UNPACK) return value;
  if (moved < least || moved > most) NoteFault(packet, item);
  return packet->fault ? least : moved;
}

PetscInt HexPacketId(HexPacket *packet, const char item[], PetscInt value)
{
  return (PetscInt)HexPacketInteger(packet, item, value, PETSC_MIN_INT, PETSC_MAX_INT);
}

size_t HexPacketCount(HexPacket *packet, const char item[], size_t value, size_t wordsPerEntry)
{
  const size_t most = packet->mode == HEX_UNPACK ? (packet->size - packet->position) / (HEX_WORD * wordsPerEntry) : value;

  return (size_t)HexPacketInteger(packet, item, (int64_t)value, 0, (int64_t)most);
}

double HexPacketReal(HexPacket *packet, const char item[], double value, double least)
{
  uint64_t bits;

  memcpy(&bits, &value, sizeof(bits));
  bits = MoveWord(packet, item, bits);
  if (packet->mode != HEX_UNPACK) return value;
  memcpy(&value, &bits, sizeof(bits));
  if (!isfinite(value) || value < least) NoteFault(packet, item);
  return packet->fault ? least : value;
}

void HexPacketName(HexPacket *packet, const char item[], char name[], size_t room)
{
  const size_t known  = packet->mode == HEX_UNPACK ? 0 : strlen(name);
  const size_t length = (size_t)HexPacketInteger(packet, item, (int64_t)known, 0, (int64_t)room - 1);

  MoveBytes(packet, item, length, name);
  if (packet->mode == HEX_UNPACK) name[packet->fault ? 0 : length] = 0;
}
