/* Takes numbers and words from the bytes of a Gmsh file. It never reads beyond them, and says where a damaged file goes wrong. */
#pragma once

#include "sys/sys.h"

typedef struct {
  const char *start, *end; /* of the bytes; there is a zero at `end` */
  const char *at;          /* the next byte to read */
  bool        binary;
  bool        swapsBytes;  /* the binary file comes from a machine with the other byte order */
  int         bytesOfSize; /* 4 or 8 */
  const char *filename;    /* for messages */
  char        section[64]; /* the name of the one that is being read */
} GmshScanner;

/* How a binary file holds an integer. In a text file, all are text. */
typedef enum {
  GMSH_TEXT,
  GMSH_INT, /* 4 bytes */
  GMSH_SIZE /* bytesOfSize */
} GmshWidth;

/* Raises the error for a file that does not hold what is `expected` at the scanner's position. */
PetscErrorCode GmshRefuse(const GmshScanner *scanner, const char expected[]);

PetscErrorCode GmshReadIntegers(GmshScanner *scanner, GmshWidth width, int count, int64_t value[]);
PetscErrorCode GmshSkipIntegers(GmshScanner *scanner, GmshWidth width, int64_t count);

/* If `value` is NULL, they are skipped. */
PetscErrorCode GmshReadReals(GmshScanner *scanner, int64_t count, double value[]);

void GmshSkipBlanks(GmshScanner *scanner);

/* To just behind the end of the line, where binary data starts. */
void GmshSkipLine(GmshScanner *scanner);

/* Skips this text if it comes next, and says whether it did. */
bool GmshSkipText(GmshScanner *scanner, const char text[]);

static inline PetscErrorCode GmshReadInteger(GmshScanner *scanner, GmshWidth width, int64_t *value)
{
  return GmshReadIntegers(scanner, width, 1, value);
}

/* A count of items that the file announces, cut down to as many as the rest of it can hold, each with this many numbers. */
static inline size_t GmshBoundCount(const GmshScanner *scanner, int64_t count, int numbers)
{
  const int64_t leastBytes = (int64_t)numbers * (scanner->binary ? 4 : 2);

  return (size_t)PetscClipInterval(count, 0, (scanner->end - scanner->at) / leastBytes);
}
