/* The stored files of one part, which test/data/part/save.geo and rewrite.py have written. */
#pragma once

#include <stddef.h>

#define PART_FOLDER "test/data/part/"

/* Those that hold the whole part. The list ends in NULL. */
static const char *const partFiles[] = {
  PART_FOLDER "format1.msh",       PART_FOLDER "format22.msh",        PART_FOLDER "format22-binary.msh",  PART_FOLDER "parametric22-binary.msh",
  PART_FOLDER "format40.msh",      PART_FOLDER "format40-binary.msh", PART_FOLDER "format41.msh",         PART_FOLDER "format41-binary.msh",
  PART_FOLDER "big-endian32.msh",  PART_FOLDER "nodes20.msh",         PART_FOLDER "nodes27-binary.msh",   PART_FOLDER "strays.msh",
  PART_FOLDER "partitioned22.msh", PART_FOLDER "partitioned40.msh",   PART_FOLDER "partitioned41.msh",    PART_FOLDER "partitioned41-binary.msh",
  PART_FOLDER "compressed.msh.gz", PART_FOLDER "utf16.msh",           PART_FOLDER "carriage-returns.msh", NULL,
};
