/* Takes numbers and words from the bytes of a Gmsh file. */
#include "io/gmshscan.h"
#include "io/decimal.h"

PetscErrorCode GmshRefuse(const GmshScanner *scanner, const char expected[])
{
  const size_t byte  = scanner->at - scanner->start;
  const char  *unit  = "byte";
  size_t       place = byte;

  PetscFunctionBegin;
  PetscCheck(scanner->at < scanner->end, PETSC_COMM_SELF, PETSC_ERR_FILE_READ, "The file %s is cut off in its section $%s: save or copy it again",
             scanner->filename, scanner->section);
  if (!scanner->binary) {
    unit  = "line";
    place = 1;
    for (size_t i = 0; i < byte; i++)
      if (scanner->start[i] == '\n') place++;
  }
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED, "The file %s is damaged or cut off: %s %zu, in its section $%s, should hold %s. Save it again",
          scanner->filename, unit, place, scanner->section, expected);
}

/* As isspace() in the C locale. */
static inline bool IsBlank(char c)
{
  return c == ' ' || (c >= '\t' && c <= '\r');
}

void GmshSkipBlanks(GmshScanner *scanner)
{
  while (scanner->at < scanner->end && IsBlank(*scanner->at)) scanner->at++;
}

void GmshSkipLine(GmshScanner *scanner)
{
  const char *newline = memchr(scanner->at, '\n', scanner->end - scanner->at);

  scanner->at = newline ? newline + 1 : scanner->end;
}

bool GmshSkipText(GmshScanner *scanner, const char text[])
{
  const size_t length = strlen(text);

  if (strncmp(scanner->at, text, length) != 0) return false;
  scanner->at += length;
  return true;
}

static inline PetscErrorCode ReadBytes(GmshScanner *scanner, size_t count, void *value)
{
  PetscFunctionBeginHot;
  if ((size_t)(scanner->end - scanner->at) < count) {
    scanner->at = scanner->end;
    PetscCall(GmshRefuse(scanner, "more"));
  } else {
    memcpy(value, scanner->at, count);
    scanner->at += count;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves on to `behind`, where the parsing of a number has stopped. A number is not empty, and a blank follows it. */
static inline PetscErrorCode FinishNumber(GmshScanner *scanner, const char *behind, const char expected[])
{
  const bool complete = behind > scanner->at && IsBlank(*behind);

  PetscFunctionBeginHot;
  scanner->at = behind;
  if (!complete) PetscCall(GmshRefuse(scanner, expected));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GmshReadInteger(GmshScanner *scanner, GmshWidth width, int64_t *value)
{
  int32_t     narrow = 0;
  const char *behind;

  PetscFunctionBeginHot;
  *value = 0;
  if (!scanner->binary || width == GMSH_TEXT) {
    GmshSkipBlanks(scanner);
    *value = HexParseInteger(scanner->at, &behind);
    PetscCall(FinishNumber(scanner, behind, "a whole number"));
  } else if (width == GMSH_SIZE) PetscCall(ReadBytes(scanner, sizeof(*value), value));
  else {
    PetscCall(ReadBytes(scanner, sizeof(narrow), &narrow));
    *value = narrow;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GmshSkipIntegers(GmshScanner *scanner, GmshWidth width, int64_t count)
{
  int64_t skipped;

  PetscFunctionBeginHot;
  for (int64_t i = 0; i < count; i++) PetscCall(GmshReadInteger(scanner, width, &skipped));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GmshReadReals(GmshScanner *scanner, int64_t count, double value[])
{
  PetscFunctionBeginHot;
  for (int64_t i = 0; i < count; i++) {
    double      x = 0;
    const char *behind;

    if (scanner->binary) PetscCall(ReadBytes(scanner, sizeof(x), &x));
    else {
      GmshSkipBlanks(scanner);
      x = HexParseReal(scanner->at, &behind);
      PetscCall(FinishNumber(scanner, behind, "a number"));
    }
    if (!value) continue;
    if (!isfinite(x)) PetscCall(GmshRefuse(scanner, "a finite number"));
    value[i] = x;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
